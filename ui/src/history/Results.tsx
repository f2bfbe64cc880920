import type { ReactNode } from "react";
import { TableHead } from "../components/TableHead";

import type { Schemas } from "../api/types";
import { dayAndTime, duration } from "../components/format";
import { REASONS } from "../components/ReasonFields";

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
      <TableHead columns={["Raised", "Unit", "Group", "Acknowledged", "Outcome"]} />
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
                ? `After ${duration(row.seconds_to_acknowledge)}`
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
