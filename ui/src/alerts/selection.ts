import { alerts } from "../live/feed";
import { Store } from "../live/store";

export const selection = new Store<number | undefined>(undefined);

export function select(id: number): void {
  selection.set(id);
}

// A new alert never takes the place of one that is being worked on. It fills an idle screen only.
let newestKnown = 0;
alerts.subscribe(() => {
  const all = alerts.get() ?? [];
  const current = all.find((alert) => alert.id === selection.get());
  const arrival = all.find((alert) => alert.in_queue && alert.id > newestKnown);
  newestKnown = all.at(-1)?.id ?? 0;
  if (!current) {
    selection.set(all.find((alert) => alert.in_queue)?.id);
  } else if (arrival && !current.in_queue && !document.querySelector("[role=dialog]")) {
    selection.set(arrival.id);
  }
});
