import { alerts, emergencies } from "../live/feed";
import { Store } from "../live/store";

/** The selected row of a live list. A new row never replaces an open selection. */
class Selection<T extends { id: number }> extends Store<number | undefined> {
  private newestKnown = 0;

  constructor(
    private readonly list: Store<T[] | undefined>,
    private readonly isOpen: (item: T) => boolean,
  ) {
    super(undefined);
    list.subscribe(() => this.autoSelect());
  }

  readonly select = (id: number): void => this.set(id);

  /** Selects the oldest matching row, unless one is selected already. */
  selectAmong(isWanted: (item: T) => boolean): void {
    const wanted = this.list.get()?.filter((item) => this.isOpen(item) && isWanted(item)) ?? [];
    if (wanted[0] && !wanted.some(({ id }) => id === this.get())) this.set(wanted[0].id);
  }

  private autoSelect(): void {
    const all = this.list.get() ?? [];
    const current = all.find(({ id }) => id === this.get());
    const arrival = all.find((item) => this.isOpen(item) && item.id > this.newestKnown);
    this.newestKnown = all.at(-1)?.id ?? 0;
    const isIdle = current && !this.isOpen(current) && !document.querySelector("[role=dialog]");
    // An alert that this desk has just raised may be selected before the feed has it.
    if (!current && (this.get() ?? 0) <= this.newestKnown) this.set(all.find(this.isOpen)?.id);
    else if (arrival && isIdle) this.set(arrival.id);
  }
}

export const alertSelection = new Selection(alerts, (alert) => alert.in_queue);
export const emergencySelection = new Selection(emergencies, (emergency) => emergency.on_board);
