import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useEffect, useEffectEvent, useRef, useState } from "react";

import { useKeys } from "../desk/keys";
import { headings, isFlood, type Line, lines } from "./flood";
import { GroupRow } from "./GroupRow";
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

  const [grouped, setGrouped] = useState(false);
  const [opened, setOpened] = useState<ReadonlySet<string>>(new Set());
  if (!held && isFlood(open, grouped) !== grouped) setGrouped(!grouped);
  const groups = grouped ? headings(open, opened) : undefined;
  const toggle = (name: string): void =>
    setOpened(
      new Set(opened.has(name) ? [...opened].filter((other) => other !== name) : [...opened, name]),
    );

  const step = (by: number): void => {
    const order = [...(groups?.flatMap(({ entries }) => entries) ?? open), ...closed];
    const next = order[order.findIndex(({ id }) => id === selected) + by];
    if (next) onSelect(next.id);
  };
  const nextGroup = (): void => {
    const current =
      groups?.findIndex(({ entries }) => entries.some(({ id }) => id === selected)) ?? 0;
    const first = groups?.[(current + 1) % groups.length]?.entries[0];
    if (first) onSelect(first.id);
  };
  useKeys({ arrowdown: () => step(1), arrowup: () => step(-1), g: nextGroup });

  return (
    <section className="queue">
      <h2>
        {title}
        {groups && `: ${open.length.toLocaleString("en")}, by group`}
      </h2>
      <div
        className="open"
        onPointerEnter={() => setHeld(new Set(open.map(({ id }) => id)))}
        onPointerLeave={() => setHeld(undefined)}
      >
        <List {...props} lines={groups ? lines(groups, selected) : open} onToggle={toggle} />
      </div>
      {closed.length > 0 && (
        <>
          <h2>Recently closed</h2>
          <div className="closed">
            <List {...props} title="Recently closed" lines={closed} onToggle={toggle} />
          </div>
        </>
      )}
    </section>
  );
}

/** Draws only the rows in view, so that thousands cost no more than ten. */
function List(props: Props & { lines: Line[]; onToggle: (group: string) => void }): ReactNode {
  const { title, lines, selected, onSelect, onToggle } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useVirtualizer({
    count: lines.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_REM * parseFloat(getComputedStyle(document.documentElement).fontSize),
    overscan: 5,
  });
  const reveal = useEffectEvent(() => {
    const index = lines.findIndex((line) => "id" in line && line.id === selected);
    if (index >= 0) rows.scrollToIndex(index);
  });
  useEffect(() => reveal(), [selected]);

  return (
    <div className="scroller" ref={scroller}>
      <ul aria-label={title} style={{ height: rows.getTotalSize() }}>
        {rows.getVirtualItems().map(({ index, start, size }) => {
          const line = lines[index]!;
          return (
            <li
              key={"id" in line ? line.id : `group ${line.name}`}
              style={{ top: start, height: size }}
            >
              {"id" in line ? (
                <Row
                  entry={line}
                  selected={line.id === selected}
                  onSelect={() => onSelect(line.id)}
                />
              ) : (
                <GroupRow heading={line} onToggle={() => onToggle(line.name)} />
              )}
            </li>
          );
        })}
      </ul>
    </div>
  );
}
