// The desk's copy of the board: a snapshot, then numbered updates.

import { listen } from "../api/transport";
import type { Alert, Emergency, Update } from "../api/types";
import { setEngineTime } from "./clock";
import { Store } from "./store";

/** The engine speaks every second. */
const LOST_AFTER_MS = 2500;
/** A silent connection is replaced, but a large snapshot on a slow line is given time. */
const ABANDON_AFTER_MS = 10_000;
const RECONNECT_MS = 500;

/** Oldest first. Undefined until the first snapshot. */
export const alerts = new Store<Alert[] | undefined>(undefined);
export const emergencies = new Store<Emergency[] | undefined>(undefined);
export const status = new Store<Pick<Update, "alarm" | "health"> | undefined>(undefined);
export const engineLost = new Store(false);

function merge<T extends { id: number }>(
  list: Store<T[] | undefined>,
  change: { snapshot: boolean; changed: T[]; gone: number[] },
): void {
  const { snapshot, changed, gone } = change;
  if (!snapshot && changed.length === 0 && gone.length === 0) return;
  const earlier = snapshot ? [] : (list.get() ?? []);
  const byId = new Map([...earlier, ...changed].map((item) => [item.id, item]));
  gone.forEach((id) => byId.delete(id));
  list.set([...byId.values()].sort((a, b) => a.id - b.id));
}

function apply(update: Update): void {
  const { snapshot } = update;
  setEngineTime(update.now);
  merge(alerts, { snapshot, changed: update.alerts, gone: update.gone });
  merge(emergencies, { snapshot, changed: update.emergencies, gone: update.emergencies_gone });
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
    emergencies.set(undefined);
    status.set(undefined);
    engineLost.set(false);
  };
}
