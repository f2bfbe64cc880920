// The desk's copy of the board: a snapshot, then numbered updates.

import { listen } from "../api/transport";
import type { Alert, Update } from "../api/types";
import { setEngineTime } from "./clock";
import { Store } from "./store";

/** The engine speaks every second. */
const LOST_AFTER_MS = 2500;
/** A silent connection is replaced, but a large snapshot on a slow line is given time. */
const ABANDON_AFTER_MS = 10_000;
const RECONNECT_MS = 500;

/** Oldest first. Undefined until the first snapshot. */
export const alerts = new Store<Alert[] | undefined>(undefined);
export const status = new Store<Pick<Update, "alarm" | "health"> | undefined>(undefined);
export const engineLost = new Store(false);

function apply(update: Update): void {
  setEngineTime(update.now);
  if (update.snapshot || update.alerts.length > 0 || update.gone.length > 0) {
    const earlier = update.snapshot ? [] : (alerts.get() ?? []);
    const byId = new Map([...earlier, ...update.alerts].map((alert) => [alert.id, alert]));
    update.gone.forEach((id) => byId.delete(id));
    alerts.set([...byId.values()].sort((a, b) => a.id - b.id));
  }
  status.set({ alarm: update.alarm, health: update.health });
  engineLost.set(false);
}

/** Follows the engine until the returned function is called. */
export function follow(onInterrupted: () => void): () => void {
  let stop = (): void => {};
  let lostTimer = setTimeout(() => engineLost.set(true), LOST_AFTER_MS);
  let reconnectTimer = 0;

  const reconnectIn = (delay: number): void => {
    clearTimeout(reconnectTimer);
    reconnectTimer = setTimeout(connect, delay);
  };

  function connect(): void {
    let seq = 0;
    stop();
    reconnectIn(ABANDON_AFTER_MS);
    stop = listen((update) => {
      if (update?.seq !== ++seq) {
        stop();
        reconnectIn(RECONNECT_MS);
        return onInterrupted();
      }
      apply(update);
      reconnectIn(ABANDON_AFTER_MS);
      clearTimeout(lostTimer);
      lostTimer = setTimeout(() => engineLost.set(true), LOST_AFTER_MS);
    });
  }

  connect();
  return () => {
    stop();
    [lostTimer, reconnectTimer].forEach(clearTimeout);
    alerts.set(undefined);
    status.set(undefined);
    engineLost.set(false);
  };
}
