import { selection as alert } from "../alerts/selection";
import { selection as emergency } from "../emergencies/selection";
import { Store } from "../live/store";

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
  if (next === "Adhoc groups") alert.selectAmong(({ adhoc }) => adhoc !== null);
}

export function showAlert(id: number): void {
  screen.set("Alerts");
  alert.select(id);
}

export function showEmergency(id: number): void {
  screen.set("Emergencies");
  emergency.select(id);
}
