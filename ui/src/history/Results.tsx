import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { dayAndTime, wait } from "../parts/format";
import { REASONS } from "../parts/Grounds";

export const OUTCOMES: Record<string, string> = {
  open: "Still open",
  refused: "Refused",
  cancelled: "Ended by the network",
  ...REASONS,
};

export function Results({
  rows,
  onOpen,
}: {
  rows: Schemas["Past"][];
  onOpen?: (id: number) => void;
}): ReactNode {
  if (rows.length === 0)
    return <p className="quiet">Nothing matches. Try more days, or fewer words.</p>;
  return (
    <table>
      <thead>
        <tr>
          <th>Raised</th>
          <th>Unit</th>
          <th>Group</th>
          <th>Acknowledged</th>
          <th>Outcome</th>
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={row.id}>
            <td>
              <button
                className="link underlined"
                title="Open its report"
                onClick={() => onOpen?.(row.id)}
              >
                <time>{dayAndTime(row.raised_at ?? "")}</time>
              </button>
            </td>
            <td title={row.user}>{row.user_name}</td>
            <td>{row.group_name}</td>
            <td>
              {typeof row.seconds_to_acknowledge === "number"
                ? `After ${wait(row.seconds_to_acknowledge)}`
                : "Never"}
              {row.acknowledged_by && <span className="quiet"> · {row.acknowledged_by}</span>}
            </td>
            <td title={row.refusal ?? undefined}>
              {OUTCOMES[row.outcome]}
              {row.closed_by && <span className="quiet"> · {row.closed_by}</span>}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
