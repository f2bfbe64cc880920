import { type ReactNode, useMemo, useState } from "react";

import { useSearch } from "../api/hooks";
import { withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { Download } from "../components/Download";
import { Problem, Search } from "../components/Form";
import { Pager } from "../components/Pager";
import { LadderRow } from "./LadderRow";

const PAGE_SIZE = 200;
const REFRESH_MS = 3000;

interface Props {
  path: string;
  version?: unknown;
  unreadable?: boolean;
}

export function Ladder({ path, version, unreadable }: Props): ReactNode {
  const [{ q, skip }, setView] = useState<{ q: string; skip?: number }>({ q: "" });
  // Retransmissions and receipts cause no live update, so this also polls.
  const tick = Math.floor(useNow() / REFRESH_MS);
  const latest = useMemo(() => [version, tick], [version, tick]);
  const { data, error } = useSearch<Schemas["Ladder"]>(
    withQuery(path, { q, skip, unreadable }),
    latest,
  );
  const goTo = (skip: number): void => setView({ q, skip });

  return (
    <div className="ladder">
      <div className="toolbar">
        <Search label="Identity, Call-ID or other text" value={q} onText={(q) => setView({ q })} />
        <Download path={withQuery(`${path}.pcap`, { q, unreadable })}>Download pcap</Download>
      </div>
      <Problem text={error} />
      {data?.total === 0 && (
        <p className="quiet">
          No such message. Only the most recent are kept, and none from before a restart.
        </p>
      )}
      {data && data.total > 0 && (
        <>
          <Pager skipped={data.skipped} size={PAGE_SIZE} total={data.total} onSkip={goTo} />
          <div className="lanes quiet small" aria-hidden="true">
            <span>Radio</span>
            <span>Tocsin</span>
            <span>MCPTT</span>
          </div>
          {/* A click pins the page, so that the message being read stays on it. */}
          <ol aria-label="Messages" onClick={() => data.skipped > 0 && goTo(data.skipped)}>
            {data.steps.map((step) => (
              <LadderRow key={step.at + step.title + step.party} step={step} />
            ))}
          </ol>
        </>
      )}
    </div>
  );
}
