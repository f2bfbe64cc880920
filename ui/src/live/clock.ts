import { Store, useStore } from "./store";

// Ages use the engine's clock, since a desk's own may be wrong.
let engineAhead = 0;
const now = new Store(Date.now());

function tick(): void {
  now.set(Date.now() + engineAhead);
  setTimeout(tick, 1000 - (now.get() % 1000));
}
tick();

export function setEngineTime(time: string): void {
  engineAhead = Date.parse(time) - Date.now();
}

export function useNow(): number {
  return useStore(now);
}
