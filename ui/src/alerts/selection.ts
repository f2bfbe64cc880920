import type { Alert } from "../api/types";
import { alerts } from "../live/feed";
import { Store } from "../live/store";

export const selection = new Store<number | undefined>(undefined);

export function select(id: number): void {
  selection.set(id);
}

/** Moves the selection to the oldest such alert, unless it is on one already. */
export function selectAmong(isWanted: (alert: Alert) => boolean): void {
  const wanted = alerts.get()?.filter((alert) => alert.in_queue && isWanted(alert)) ?? [];
  if (wanted[0] && !wanted.some(({ id }) => id === selection.get())) select(wanted[0].id);
}

// A new alert never takes the place of one that is being worked on. It fills an idle screen only.
let newestKnown = 0;
alerts.subscribe(() => {
  const all = alerts.get() ?? [];
  const current = all.find((alert) => alert.id === selection.get());
  const arrival = all.find((alert) => alert.in_queue && alert.id > newestKnown);
  newestKnown = all.at(-1)?.id ?? 0;
  // An alert that this desk has just raised may be selected before the feed has brought it.
  if (!current && (selection.get() ?? 0) <= newestKnown) {
    selection.set(all.find((alert) => alert.in_queue)?.id);
  } else if (arrival && current?.in_queue === false && !document.querySelector("[role=dialog]")) {
    selection.set(arrival.id);
  }
});
