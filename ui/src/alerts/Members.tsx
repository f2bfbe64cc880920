import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import type { Alert, Schemas } from "../api/types";
import { Field, Problem } from "../parts/Form";
import { count } from "../parts/format";
import { Shape } from "../parts/Shape";
import { Stamp } from "../parts/Time";

const MOST_SHOWN = 200;
const byName = new Intl.Collator(undefined, { numeric: true });

type Member = Schemas["Member"];

function isUnreached({ alert, cancel }: Member): boolean {
  return (cancel ?? alert)?.state !== "reached";
}

export function Members({ alert }: { alert: Alert }): ReactNode {
  const { data = [], error } = useResource<Member[]>(`/api/alerts/${alert.id}/members`, alert);
  const [filter, setFilter] = useState("");
  const members = data
    .filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => +isUnreached(b) - +isUnreached(a) || byName.compare(a.name, b.name));

  return (
    <>
      <Problem text={error} />
      {data.length > MOST_SHOWN && (
        <Field label="Find a member" value={filter} onChange={(e) => setFilter(e.target.value)} />
      )}
      <table>
        <thead>
          <tr>
            <th>Member</th>
            <th>Alert</th>
            {alert.cancel && <th>Cancel</th>}
          </tr>
        </thead>
        <tbody>
          {members.slice(0, MOST_SHOWN).map((member) => (
            <tr key={member.id}>
              <td title={member.id}>{member.name}</td>
              <Attempt attempt={member.alert} />
              {alert.cancel && <Attempt attempt={member.cancel} />}
            </tr>
          ))}
        </tbody>
      </table>
      {members.length > MOST_SHOWN && (
        <p className="quiet">and {count(members.length - MOST_SHOWN, "other")}</p>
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
      <Shape name={reached_at ? "tick" : state === "failed" ? "cross" : "dash"} /> {words[state]}{" "}
      {reached_at && <Stamp at={reached_at} />}
    </td>
  );
}
