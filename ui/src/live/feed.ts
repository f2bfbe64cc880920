// The desk's copy of the board: a snapshot, then numbered updates.

import { listen } from "../api/transport";
import type { Alert, Emergency, Update } from "../api/types";
import { setEngineTime } from "./clock";
import { LiveList } from "./LiveList";
import { Store } from "./store";

/** The engine sends an update every second. */
const LOST_AFTER_MS = 2500;
/** A silent connection is replaced, but a large snapshot on a slow line is given time. */
const ABANDON_AFTER_MS = 10_000;
const RECONNECT_MS = 500;

export const alerts = new LiveList<Alert>();
export const emergencies = new LiveList<Emergency>();
export const status = new Store<Pick<Update, "alarm" | "health"> | undefined>(undefined);
export const engineLost = new Store(false);

function apply(update: Update): void {
  const { snapshot } = update;
  setEngineTime(update.now);
  alerts.merge({ snapshot, changed: update.alerts, gone: update.gone });
  emergencies.merge({ snapshot, changed: update.emergencies, gone: update.emergencies_gone });
  status.set({ alarm: update.alarm, health: update.health });
  engineLost.set(false);
}

/** Receives updates until the returned function is called. */
export function connectFeed(onInterrupted: () => void): () => void {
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
    alerts.clear();
    emergencies.clear();
    status.set(undefined);
    engineLost.set(false);
  };
}
