import { type ReactNode, useState } from "react";

import { useSearch } from "../api/hooks";
import { withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { useForbidden } from "../desk/session";
import { Download } from "../components/Download";
import { Select, Field, Problem } from "../components/Form";
import { day } from "../components/format";
import { Charts } from "./Charts";
import { periods } from "./periods";
import { Report } from "./Report";
import { OUTCOMES, Results } from "./Results";

const WEEK_MS = 6 * 86_400_000;

export function HistoryScreen(): ReactNode {
  const [search, setSearch] = useState(() => ({
    kind: "alerts",
    unit: "",
    group: "",
    outcome: "",
    first: day(Date.now() - WEEK_MS),
    last: day(Date.now()),
  }));
  /** Where each page after the first starts. */
  const [pages, setPages] = useState<string[]>([]);
  const [reported, setReported] = useState<number>();
  const forbidden = useForbidden("supervisor");

  const { kind, unit, group, outcome } = search;
  const span = periods(search.first, search.last);
  const [from, to] = [span?.edges[0], span?.edges.at(-1)].map((at) =>
    new Date(at ?? 0).toISOString(),
  );
  const query = { emergencies: kind === "emergencies", unit, group, outcome, from, to };
  const found = useSearch<Schemas["HistoryPage"]>(
    withQuery("/api/history", { ...query, before: pages.at(-1) }),
  );
  const summary = useSearch<Schemas["HistorySummary"]>(
    withQuery("/api/history/summary", { ...query, edges: span?.edges.join() }),
  );
  const bind = (
    name: keyof typeof search,
  ): { value: string; onChange: (event: { target: { value: string } }) => void } => ({
    value: search[name],
    onChange: ({ target }) => {
      setSearch({ ...search, [name]: target.value });
      setPages([]);
    },
  });

  if (reported)
    return <Report path={`/api/${kind}/${reported}`} onClose={() => setReported(undefined)} />;
  const next = found.data?.next;
  return (
    <section className="page" aria-label="History">
      <div className="toolbar">
        <Select
          label="Show"
          options={{ alerts: "Alerts", emergencies: "Emergencies" }}
          {...bind("kind")}
        />
        <Field label="Unit" type="search" {...bind("unit")} />
        <Field label="Group" type="search" {...bind("group")} />
        <Field label="From" type="date" {...bind("first")} />
        <Field label="To" type="date" {...bind("last")} />
        <Select label="Outcome" options={{ "": "Any", ...OUTCOMES }} {...bind("outcome")} />
        <Download path={withQuery("/api/history.csv", query)} forbidden={forbidden}>
          Export CSV
        </Download>
      </div>
      <Problem
        text={
          span
            ? (found.error ?? summary.error)
            : "Choose a first day, and a last day that is not before it"
        }
      />
      {span && summary.data && (
        <Charts
          summary={summary.data}
          periods={span}
          noun={query.emergencies ? "Emergencies" : "Alerts"}
        />
      )}
      <div className="scroller" aria-busy={found.stale}>
        {found.data && (
          <Results rows={found.data.rows} onOpen={found.stale ? undefined : setReported} />
        )}
      </div>
      {(next || pages.length > 0) && (
        <div className="toolbar pager">
          <button disabled={pages.length === 0} onClick={() => setPages(pages.slice(0, -1))}>
            Newer
          </button>
          <button disabled={!next || found.stale} onClick={() => setPages([...pages, next!])}>
            Older
          </button>
        </div>
      )}
    </section>
  );
}
