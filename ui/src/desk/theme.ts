import { Store } from "../live/store";

export const theme = new Store(localStorage.getItem("theme") === "day" ? "day" : "night");
document.documentElement.dataset.theme = theme.get();

export function switchTheme(): void {
  theme.set(theme.get() === "day" ? "night" : "day");
  document.documentElement.dataset.theme = theme.get();
  localStorage.setItem("theme", theme.get());
}
