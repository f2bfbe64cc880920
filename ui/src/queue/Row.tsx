import type { ReactNode } from "react";

import { Icon, type IconName } from "../components/Icon";
import { Elapsed, Timestamp } from "../components/Time";

/** Whether it is active and whether it is acknowledged, as a colour, an icon and text. */
export interface Status {
  tone: "alarm" | "warn" | "plain" | "quiet";
  icon: IconName;
  /** For a row of the queue. */
  short: string;
  /** For the detail's heading. */
  long: string;
}

export interface Entry {
  id: number;
  title: string;
  /** The group that it is listed under in a flood. */
  group?: string;
  remarks: (string | false | null | undefined)[];
  status: Status;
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
  const { tone, icon, short } = entry.status;
  return (
    <button className="row" data-tone={tone} aria-current={selected} onClick={onSelect}>
      <Icon name={icon} />
      <span className="line">
        <span>{entry.title}</span>
        {entry.closedAt ? <Timestamp at={entry.closedAt} /> : <Elapsed since={entry.since} />}
      </span>
      <span className="line small">
        <span className="quiet">{entry.remarks.filter(Boolean).join(" · ")}</span>
        <span className="toned">{short}</span>
      </span>
    </button>
  );
}
