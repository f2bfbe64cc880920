import { Store } from "./store";

/** Rows sorted by id. Undefined until the first snapshot. */
export class LiveList<T extends { id: number }> extends Store<T[] | undefined> {
  private readonly byId = new Map<number, T>();
  private timer?: number;

  constructor() {
    super(undefined);
  }

  merge({ snapshot, changed, gone }: { snapshot: boolean; changed: T[]; gone: number[] }): void {
    if (!snapshot && changed.length + gone.length === 0) return;
    if (snapshot) this.byId.clear();
    changed.forEach((item) => this.byId.set(item.id, item));
    gone.forEach((id) => this.byId.delete(id));
    if (snapshot || document.hidden) this.publish();
    // Updates that have queued up behind a slow frame are drawn as one.
    else this.timer ??= setTimeout(() => this.publish());
  }

  clear(): void {
    this.show(undefined);
  }

  private publish(): void {
    this.show([...this.byId.values()].sort((a, b) => a.id - b.id));
  }

  private show(rows: T[] | undefined): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.set(rows);
  }
}
