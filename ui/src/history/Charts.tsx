import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { duration } from "../components/format";
import type { Periods } from "./periods";

interface Props {
  summary: Schemas["HistorySummary"];
  periods: Periods;
  noun: string;
}

const sum = (numbers: number[]): number => numbers.reduce((all, number) => all + number, 0);

export function Charts({ summary, periods, noun }: Props): ReactNode {
  const { periods: all, wait_classes_s: classes } = summary;
  const total = sum(all.map(({ count }) => count));
  const acked = sum(all.map(({ acknowledged }) => acknowledged));
  const within = [
    ...classes.map((_, index) => sum(all.map(({ within }) => within[index]!))),
    acked,
    total,
  ];
  const mean =
    acked > 0 &&
    `, ${duration(sum(all.map(({ total_wait_s }) => total_wait_s)) / acked)} on average`;
  return (
    <div className="charts">
      <Bars
        title={`${noun} by ${periods.unit}, ${total.toLocaleString("en")} in all`}
        labels={periods.labels}
        values={all.map(({ count }) => count)}
      />
      <Bars
        title={`Time to acknowledge${mean || ""}`}
        labels={[...classes.map((limit) => `≤ ${limit} s`), "longer", "never"]}
        values={within.map((count, index) => count - (within[index - 1] ?? 0))}
      />
    </div>
  );
}

/** With many bars, only the ends are labelled, and each bar has a tooltip. */
function Bars({
  title,
  labels,
  values,
}: {
  title: string;
  labels: string[];
  values: number[];
}): ReactNode {
  const [most, isSparse] = [Math.max(1, ...values), values.length <= 8];
  return (
    <figure aria-label={title}>
      <figcaption>{title}</figcaption>
      <ol className="bars">
        {values.map((value, index) => (
          <li
            key={index}
            title={`${labels[index]}: ${value}`}
            aria-label={`${labels[index]}: ${value}`}
          >
            {value > 0 && (isSparse || index === values.indexOf(most)) && (
              <small>{value.toLocaleString("en")}</small>
            )}
            <div style={{ height: `${(value / most) * 75}%`, minHeight: Math.min(value, 1) * 2 }} />
          </li>
        ))}
      </ol>
      <div className={isSparse ? "axis each" : "axis"} aria-hidden="true">
        {(isSparse ? labels : [labels[0], labels.at(-1)]).map((label, index) => (
          <span key={index}>{label?.replace(isSparse ? /^\d{4}-(?=\d\d-)/ : /^$/, "")}</span>
        ))}
      </div>
    </figure>
  );
}
