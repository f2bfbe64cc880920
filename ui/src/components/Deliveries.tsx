// Each member's delivery of an alert or an emergency, and of its cancel or end.

import { type ReactNode, useState } from "react";

import type { Schemas } from "../api/types";
import { Field } from "./Form";
import { count } from "./format";
import { Icon } from "./Icon";
import { TableHead } from "./TableHead";
import { Timestamp } from "./Time";

const MAX_SHOWN = 200;
const byName = new Intl.Collator(undefined, { numeric: true });

type Attempt = Schemas["Attempt"];

export interface MemberDelivery {
  id: string;
  name: string;
  raise: Attempt | null;
  cancel: Attempt | null;
  participation?: Schemas["Participation"] | null;
}

export function deliveryOf(member: Schemas["Member"] | Schemas["EmergencyMember"]): MemberDelivery {
  if ("alert" in member) return { ...member, raise: member.alert };
  return { ...member, raise: member.emergency, cancel: member.end };
}

export function whyUnreached({ state, left, reached_at, last_failure }: Attempt): string {
  const cause = last_failure ? `: ${last_failure}` : "";
  const repeat = reached_at ? "Reached earlier. " : "";
  if (state === "pending") return repeat + (cause ? `Retrying${cause}` : "Sent, no answer yet");
  if (state === "failed") return `${repeat}Failed${cause}`;
  return (left ? "Left without being reached" : "Not reached") + cause;
}

/** Unreached members come first, and those who were reached and have left come last. */
function rank({ raise, cancel, participation }: MemberDelivery): number {
  const latest = cancel ?? raise;
  if (latest && latest.state !== "reached") return 0;
  return raise?.left || participation?.left_at ? 2 : 1;
}

interface Props {
  /** A third column shows the cancel. */
  columns: string[];
  members: MemberDelivery[];
}

export function Deliveries({ columns, members }: Props): ReactNode {
  const [filter, setFilter] = useState("");
  const found = members
    .filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()))
    .sort((a, b) => rank(a) - rank(b) || byName.compare(a.name, b.name));

  return (
    <>
      {members.length > MAX_SHOWN && (
        <Field label="Find a member" value={filter} onChange={(e) => setFilter(e.target.value)} />
      )}
      <table>
        <TableHead columns={columns} />
        <tbody>
          {found.slice(0, MAX_SHOWN).map(({ id, name, raise, cancel, participation }) => (
            <tr key={id}>
              <td title={id} className={participation?.left_at ? "quiet" : undefined}>
                {name}
                {participation && <Participation {...participation} />}
              </td>
              <AttemptCell attempt={raise} />
              {columns.length > 2 && <AttemptCell attempt={cancel} />}
            </tr>
          ))}
        </tbody>
      </table>
      {found.length > MAX_SHOWN && (
        <p className="quiet">and {count(found.length - MAX_SHOWN, "other")}</p>
      )}
    </>
  );
}

function Participation({ why, joined_at, left_at }: Schemas["Participation"]): ReactNode {
  if (!left_at) return <small className="quiet why">{why}</small>;
  return (
    <small className="quiet why">
      Came <Timestamp at={joined_at} />, left <Timestamp at={left_at} />
    </small>
  );
}

function AttemptCell({ attempt }: { attempt: Attempt | null }): ReactNode {
  if (!attempt) return <td />;
  const { state, left, reached_at } = attempt;
  if (state === "reached") {
    return (
      <td className="quiet">
        <Icon name="tick" /> Reached {reached_at && <Timestamp at={reached_at} />}
        {left && ", then left"}
      </td>
    );
  }
  return (
    <td className={state !== "withdrawn" || left ? "warn" : "quiet"}>
      <Icon name={state === "failed" || left ? "cross" : "dash"} /> {whyUnreached(attempt)}
    </td>
  );
}
