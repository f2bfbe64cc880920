import type { ReactNode } from "react";

import { count } from "../components/format";
import { Icon } from "../components/Icon";
import { Elapsed } from "../components/Time";
import type { Heading } from "./flood";

export function GroupRow({
  heading,
  onToggle,
}: {
  heading: Heading;
  onToggle: () => void;
}): ReactNode {
  const { name, entries, isOpen } = heading;
  const waiting = entries.filter(({ status }) => status.tone === "alarm");
  const tone = waiting.length > 0 ? "alarm" : "warn";
  return (
    <button className="row group" data-tone={tone} aria-expanded={isOpen} onClick={onToggle}>
      <Icon name={isOpen ? "expanded" : "collapsed"} />
      <span className="line">
        <span>{name}</span>
        <Elapsed since={(waiting[0] ?? entries[0]!).since} />
      </span>
      <span className="line small">
        <span className="quiet">{count(entries.length, "alert")}</span>
        <span className="toned">
          {waiting.length > 0 ? `${waiting.length.toLocaleString("en")} waiting` : "All taken"}
        </span>
      </span>
    </button>
  );
}
