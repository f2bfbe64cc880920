import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from "react";

import { useKeys } from "../desk/keys";
import { type Entry, Row } from "./Row";

const ROW_REM = 4;

interface Props {
  title: string;
  entries: Entry[];
  selected?: number;
  onSelect: (id: number) => void;
}

export function Queue(props: Props): ReactNode {
  const { title, entries, selected, onSelect } = props;
  // While the pointer is over the list, a row that closes keeps its place, so that none moves.
  const [held, setHeld] = useState<ReadonlySet<number>>();
  const isListed = ({ id, closedAt }: Entry): boolean => !closedAt || Boolean(held?.has(id));
  const open = entries.filter(isListed);
  const closed = entries.filter((entry) => !isListed(entry)).reverse();
  if (held && open.some(({ id }) => !held.has(id))) setHeld(new Set(open.map(({ id }) => id)));

  const step = (by: number): void => {
    const order = [...open, ...closed];
    const next = order[order.findIndex(({ id }) => id === selected) + by];
    if (next) onSelect(next.id);
  };
  useKeys({ arrowdown: () => step(1), arrowup: () => step(-1) });

  return (
    <section className="queue">
      <h2>{title}</h2>
      <div
        className="open"
        onPointerEnter={() => setHeld(new Set(open.map(({ id }) => id)))}
        onPointerLeave={() => setHeld(undefined)}
      >
        <List {...props} entries={open} />
      </div>
      {closed.length > 0 && (
        <>
          <h2>Recently closed</h2>
          <div className="closed">
            <List {...props} title="Recently closed" entries={closed} />
          </div>
        </>
      )}
    </section>
  );
}

/** Draws only the rows in view, so that thousands cost no more than ten. */
function List({ title, entries, selected, onSelect }: Props): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useVirtualizer({
    count: entries.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_REM * parseFloat(getComputedStyle(document.documentElement).fontSize),
    overscan: 5,
  });
  const reveal = useEffectEvent(() => {
    const index = entries.findIndex(({ id }) => id === selected);
    if (index >= 0) rows.scrollToIndex(index);
  });
  useEffect(() => reveal(), [selected]);

  return (
    <div className="scroller" ref={scroller}>
      <ul aria-label={title} style={{ height: rows.getTotalSize() }}>
        {rows.getVirtualItems().map(({ index, start, size }) => {
          const entry = entries[index]!;
          return (
            <li key={entry.id} style={{ top: start, height: size }}>
              <Row
                entry={entry}
                selected={entry.id === selected}
                onSelect={() => onSelect(entry.id)}
              />
            </li>
          );
        })}
      </ul>
    </div>
  );
}
