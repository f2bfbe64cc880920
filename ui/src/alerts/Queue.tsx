import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from "react";

import type { Alert } from "../api/types";
import { useKeys } from "../desk/keys";
import { Row } from "./Row";
import { select } from "./selection";

const ROW_REM = 4;

interface Props {
  title: string;
  alerts: Alert[];
  selected?: number;
}

export function Queue({ title, alerts, selected }: Props): ReactNode {
  // While the pointer is over the list, a row that closes keeps its place, so that none moves.
  const [held, setHeld] = useState<ReadonlySet<number>>();
  const isListed = (alert: Alert): boolean => alert.in_queue || Boolean(held?.has(alert.id));
  const open = alerts.filter(isListed);
  const closed = alerts.filter((alert) => !isListed(alert)).reverse();
  if (held && open.some(({ id }) => !held.has(id))) setHeld(new Set(open.map(({ id }) => id)));

  const step = (by: number): void => {
    const order = [...open, ...closed];
    const next = order[order.findIndex(({ id }) => id === selected) + by];
    if (next) select(next.id);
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
        <List title={title} alerts={open} selected={selected} />
      </div>
      {closed.length > 0 && (
        <>
          <h2>Recently closed</h2>
          <div className="closed">
            <List title="Recently closed" alerts={closed} selected={selected} />
          </div>
        </>
      )}
    </section>
  );
}

/** Draws only the rows in view, so that thousands cost no more than ten. */
function List({ title, alerts, selected }: Props): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useVirtualizer({
    count: alerts.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_REM * parseFloat(getComputedStyle(document.documentElement).fontSize),
    overscan: 5,
  });
  const reveal = useEffectEvent(() => {
    const index = alerts.findIndex(({ id }) => id === selected);
    if (index >= 0) rows.scrollToIndex(index);
  });
  useEffect(() => reveal(), [selected]);

  return (
    <div className="scroller" ref={scroller}>
      <ul aria-label={title} style={{ height: rows.getTotalSize() }}>
        {rows.getVirtualItems().map(({ index, start, size }) => {
          const alert = alerts[index]!;
          return (
            <li key={alert.id} style={{ top: start, height: size }}>
              <Row alert={alert} selected={alert.id === selected} />
            </li>
          );
        })}
      </ul>
    </div>
  );
}
