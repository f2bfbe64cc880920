import { type ReactNode, useMemo, useState } from "react";

import { useResource } from "../api/hooks";
import type { Alert, Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { Field, Problem } from "../components/Form";
import { count } from "../components/format";
import { Icon } from "../components/Icon";
import { Timestamp } from "../components/Time";

const MAX_SHOWN = 200;
const byName = new Intl.Collator(undefined, { numeric: true });

type Member = Schemas["Member"];

/** Unreached members come first, and those who have left last. */
function rank({ alert, cancel, participation }: Member): number {
  if (participation?.left_at) return 2;
  return (cancel ?? alert)?.state === "reached" ? 1 : 0;
}

export function Members({ alert }: { alert: Alert }): ReactNode {
  // Why a participant matches changes as they move, which the alert itself does not show.
  const now = useNow();
  const tick = alert.adhoc && alert.active ? Math.floor(now / 2000) : 0;
  const version = useMemo(() => [alert, tick], [alert, tick]);
  const { data = [], error } = useResource<Member[]>(`/api/alerts/${alert.id}/members`, version);
  const [filter, setFilter] = useState("");
  const members = data
    .filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => rank(a) - rank(b) || byName.compare(a.name, b.name));

  return (
    <>
      <Problem text={error} />
      {data.length > MAX_SHOWN && (
        <Field label="Find a member" value={filter} onChange={(e) => setFilter(e.target.value)} />
      )}
      <table>
        <thead>
          <tr>
            <th>{alert.adhoc ? "Unit, and why" : "Member"}</th>
            <th>Alert</th>
            {alert.cancel && <th>Cancel</th>}
          </tr>
        </thead>
        <tbody>
          {members.slice(0, MAX_SHOWN).map((member) => (
            <tr key={member.id}>
              <td title={member.id} className={member.participation?.left_at ? "quiet" : undefined}>
                {member.name}
                {member.participation && (
                  <small className="quiet why">{member.participation.why}</small>
                )}
              </td>
              {member.participation?.left_at ? (
                <td className="quiet">
                  Came <Timestamp at={member.participation.joined_at} />, left{" "}
                  <Timestamp at={member.participation.left_at} />
                </td>
              ) : (
                <Attempt attempt={member.alert} />
              )}
              {alert.cancel && <Attempt attempt={member.cancel} />}
            </tr>
          ))}
        </tbody>
      </table>
      {members.length > MAX_SHOWN && (
        <p className="quiet">and {count(members.length - MAX_SHOWN, "other")}</p>
      )}
    </>
  );
}

function Attempt({ attempt }: { attempt: Schemas["Attempt"] | null }): ReactNode {
  if (!attempt) return <td />;
  const { state, reached_at, last_failure } = attempt;
  const words = {
    reached: "Reached",
    pending: last_failure ? `Retrying: ${last_failure}` : "Sent, no answer yet",
    failed: `Failed: ${last_failure}`,
    withdrawn: "Not reached",
  };
  return (
    <td className={state === "pending" || state === "failed" ? "warn" : "quiet"}>
      <Icon name={reached_at ? "tick" : state === "failed" ? "cross" : "dash"} /> {words[state]}{" "}
      {reached_at && <Timestamp at={reached_at} />}
    </td>
  );
}
