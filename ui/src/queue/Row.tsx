import type { ReactNode } from "react";

import { Shape, type ShapeName } from "../parts/Shape";
import { Elapsed, Stamp } from "../parts/Time";

/** Whether it is active and whether it is acknowledged, as a colour, a shape and words. */
export interface Standing {
  tone: "alarm" | "warn" | "plain" | "quiet";
  shape: ShapeName;
  /** For a row of the queue. */
  short: string;
  /** For the head of the detail. */
  long: string;
}

export interface Entry {
  id: number;
  title: string;
  /** What it is listed under in a flood. */
  group?: string;
  remarks: (string | false | null | undefined)[];
  standing: Standing;
  since: string;
  /** Set once it has left the queue. */
  closedAt?: string;
}

interface Props {
  entry: Entry;
  selected: boolean;
  onSelect: () => void;
}

export function Row({ entry, selected, onSelect }: Props): ReactNode {
  const { tone, shape, short } = entry.standing;
  return (
    <button className="row" data-tone={tone} aria-current={selected} onClick={onSelect}>
      <Shape name={shape} />
      <span className="line">
        <span>{entry.title}</span>
        {entry.closedAt ? <Stamp at={entry.closedAt} /> : <Elapsed since={entry.since} />}
      </span>
      <span className="line small">
        <span className="quiet">{entry.remarks.filter(Boolean).join(" · ")}</span>
        <span className="toned">{short}</span>
      </span>
    </button>
  );
}
