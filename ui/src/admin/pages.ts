import { Store } from "../live/store";

export const PAGES = [
  "Start",
  "Users",
  "Groups",
  "Members",
  "Radios",
  "Import",
  "Operators",
  "Tokens",
  "Settings",
  "Changes",
] as const;

export type Page = (typeof PAGES)[number];

export const page = new Store<Page>("Start");
