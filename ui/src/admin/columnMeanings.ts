// What an admin has said that a list's columns mean. This desk remembers it by the list's headings.

import type { Schemas } from "../api/types";

type Table = Schemas["ImportTable"];
export type Layout = Pick<Schemas["Import"], "columns" | "system">;

export const MEANINGS = {
  ignore: "Not used",
  id: "MCPTT ID",
  name: "Name",
  organisation: "Organisation",
  radio: "Radio number",
  tags: "Tags",
  rights: "Rights",
  server: "Participating function",
  talkgroup: "Talkgroup number",
  call_type: "Call type: private or group",
  controller: "Controlling function",
  emergency: "Allows emergencies",
  emergency_timeout_s: "Emergency time-out",
  trusted_temporary: "Trusted temporary group",
  group: "A member's group",
  user: "A member's user",
  affiliated: "Always affiliated",
};

const JOINED = ["ignore", "name", "tags"];

/** The meanings of all a table's columns, once one has been changed. */
export function withMeaning(table: Table, changed: string, meaning: string): Layout["columns"] {
  const now = (column: Table["columns"][number]): string => {
    if (column.heading === changed) return meaning;
    return column.meaning === meaning && !JOINED.includes(meaning) ? "ignore" : column.meaning;
  };
  return Object.fromEntries(table.columns.map((column) => [column.heading, now(column)]));
}

function keyOf({ columns }: Table): string {
  return `import ${JSON.stringify(columns.map(({ heading }) => heading))}`;
}

export function remember(tables: Table[], { columns = {}, system }: Layout): void {
  for (const table of tables) {
    const own = Object.entries(columns).filter(([name]) =>
      table.columns.some(({ heading }) => heading === name),
    );
    if (own.length === 0 && !system) localStorage.removeItem(keyOf(table));
    else
      localStorage.setItem(
        keyOf(table),
        JSON.stringify({ columns: Object.fromEntries(own), system }),
      );
  }
}

export function recall(tables: Table[]): Layout | undefined {
  const stored = tables.flatMap((table) => localStorage.getItem(keyOf(table)) ?? []);
  const layouts = stored.map((text) => JSON.parse(text) as Layout);
  if (layouts.length === 0) return undefined;
  return {
    columns: Object.fromEntries(layouts.flatMap(({ columns }) => Object.entries(columns ?? {}))),
    system: layouts.find(({ system }) => system)?.system,
  };
}
