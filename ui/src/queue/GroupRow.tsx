import type { ReactNode } from "react";

import { count } from "../parts/format";
import { Shape } from "../parts/Shape";
import { Elapsed } from "../parts/Time";
import type { Heading } from "./flood";

export function GroupRow({
  heading,
  onToggle,
}: {
  heading: Heading;
  onToggle: () => void;
}): ReactNode {
  const { name, entries, isOpen } = heading;
  const calling = entries.filter(({ standing }) => standing.tone === "alarm");
  const tone = calling.length > 0 ? "alarm" : "warn";
  return (
    <button className="row group" data-tone={tone} aria-expanded={isOpen} onClick={onToggle}>
      <Shape name={isOpen ? "opened" : "shut"} />
      <span className="line">
        <span>{name}</span>
        <Elapsed since={(calling[0] ?? entries[0]!).since} />
      </span>
      <span className="line small">
        <span className="quiet">{count(entries.length, "alert")}</span>
        <span className="toned">
          {calling.length > 0 ? `${calling.length.toLocaleString("en")} waiting` : "All taken"}
        </span>
      </span>
    </button>
  );
}
