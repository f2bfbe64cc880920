import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { Problem } from "../components/Form";
import { count } from "../components/format";

type Report = Schemas["ImportReport"];

/** `state` is such as "Preview". */
export function Totals({ report, state }: { report: Report; state: string }): ReactNode {
  const totals = report.counts.map(
    ({ kind, added, changed, removed }) =>
      `${kind}: ${added} added, ${changed} changed, ${removed} removed`,
  );
  if (report.problem_count > 0)
    return (
      <Problem
        text={`${count(report.problem_count, "problem")}, so nothing can be imported. Say what the columns mean, or correct the files and choose them again.`}
      />
    );
  return (
    <p role="status">
      <strong>{state}.</strong> {totals.join("; ") || "Nothing changes."}
    </p>
  );
}

export function Details({ report }: { report: Report }): ReactNode {
  const { files, counts, changes, problems } = report;
  const unlisted =
    counts.reduce((all, { added, changed, removed }) => all + added + changed + removed, 0) -
    changes.length;
  return (
    <ul className="lines" aria-label="Details">
      {problems.map(({ file, row, cause }, index) => (
        <li key={index}>
          <strong>
            {file}
            {row !== null && `, row ${row}`}:
          </strong>{" "}
          {cause}
        </li>
      ))}
      {[...files, ...changes].map((line, index) => (
        <li key={index}>{line}</li>
      ))}
      {unlisted > 0 && <li className="quiet">and {count(unlisted, "other change")}</li>}
    </ul>
  );
}
