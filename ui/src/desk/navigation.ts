import { Store } from "../live/store";
import { alertSelection, emergencySelection } from "./selection";

export const SCREENS = [
  { name: "Alerts" },
  { name: "Emergencies" },
  { name: "Adhoc groups" },
  { name: "History" },
  { name: "Signalling" },
  { name: "Criteria", role: "admin" },
  { name: "Admin", role: "admin" },
] as const;

export type Screen = (typeof SCREENS)[number]["name"];

export const screen = new Store<Screen>("Alerts");

export function open(next: Screen): void {
  screen.set(next);
  if (next === "Adhoc groups") alertSelection.selectAmong(({ adhoc }) => adhoc !== null);
}

export function showAlert(id: number): void {
  screen.set("Alerts");
  alertSelection.select(id);
}

export function showEmergency(id: number): void {
  screen.set("Emergencies");
  emergencySelection.select(id);
}
