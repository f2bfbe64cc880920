// In a flood, the queue has one line for each group, which expands to its rows.

import type { Entry } from "./Row";

const [GROUP_FROM, UNGROUP_BELOW] = [50, 30];

export interface Heading {
  name: string;
  entries: Entry[];
  isOpen: boolean;
}

export type Line = Entry | Heading;

export function isFlood(entries: Entry[], wasFlood: boolean): boolean {
  return (
    entries[0]?.group !== undefined && entries.length >= (wasFlood ? UNGROUP_BELOW : GROUP_FROM)
  );
}

/** In the order of their oldest rows. */
export function headings(entries: Entry[], opened: ReadonlySet<string>): Heading[] {
  const all = new Map<string, Heading>();
  for (const entry of entries) {
    const name = entry.group ?? "";
    if (!all.has(name)) all.set(name, { name, entries: [], isOpen: opened.has(name) });
    all.get(name)!.entries.push(entry);
  }
  return [...all.values()];
}

/** The selected row shows even in a collapsed group. */
export function lines(all: Heading[], selected?: number): Line[] {
  return all.flatMap((heading) => [
    heading,
    ...heading.entries.filter(({ id }) => heading.isOpen || id === selected),
  ]);
}
