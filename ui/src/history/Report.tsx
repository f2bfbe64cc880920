// One incident, laid out to be printed.

import type { ReactNode } from "react";
import { TableHead } from "../components/TableHead";

import { useResource } from "../api/hooks";
import type { Alert, Emergency, Schemas } from "../api/types";
import { useKeys } from "../desk/keys";
import { deliveryOf, whyUnreached } from "../components/Deliveries";
import { CloseButton } from "../components/Dialog";
import { Fact, Delivery } from "../components/Fact";
import { Problem } from "../components/Form";
import { coordinates, dayAndTime, duration, emergencyKind } from "../components/format";
import { REASONS } from "../components/ReasonFields";
import { Ladder } from "../signalling/Ladder";

const TIMELINE_LIMIT = 1000;

export function Report({ path, onClose }: { path: string; onClose: () => void }): ReactNode {
  const { data: incident, error } = useResource<Alert | Emergency>(path);
  const alert = incident && "user" in incident ? incident : undefined;
  const timeline = useResource<Schemas["TimelineEntry"][]>(`${path}/timeline`);
  const members = useResource<(Schemas["Member"] | Schemas["EmergencyMember"])[]>(
    `${path}/members`,
  );
  useKeys({ escape: onClose });

  return (
    <section className="page split" aria-label="Report">
      <article className="report scroller">
        <div className="toolbar">
          <button className="primary" onClick={() => print()}>
            Print
          </button>
          <CloseButton onClose={onClose} label="Back to the search" />
        </div>
        <Problem text={error ?? timeline.error ?? members.error} />
        {incident && <Head incident={incident} alert={alert} />}
        <h3>Timeline{timeline.data?.length === TIMELINE_LIMIT && ", the last 1,000 entries"}</h3>
        <ol className="timeline dated">
          {timeline.data?.map(({ at, text }, index) => (
            <li key={index}>
              <time>{dayAndTime(at)}</time>
              <span>{text}</span>
            </li>
          ))}
        </ol>
        {Boolean(members.data?.length) && (
          <table>
            <TableHead
              columns={alert ? ["Member", "Alert", "Cancel"] : ["Member", "Emergency", "End"]}
            />
            <tbody>
              {members.data?.map(deliveryOf).map(({ id, name, raise, cancel }) => (
                <tr key={id}>
                  <td>{name}</td>
                  <td>{delivery(raise)}</td>
                  <td>{delivery(cancel)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </article>
      <aside className="scroller" aria-label="Signalling">
        <h3>Signalling</h3>
        <Ladder path={`${path}/signalling`} />
      </aside>
    </section>
  );
}

function Head({ incident, alert }: { incident: Alert | Emergency; alert?: Alert }): ReactNode {
  const { id, first_acknowledged_at: acked, acknowledged_by: owner } = incident;
  const [kind, name, user, group, since, end] =
    "user" in incident
      ? ([
          "Alert",
          incident.user_name,
          incident.user,
          incident.group_name,
          incident.raised_at,
          incident.cancel,
        ] as const)
      : ([
          emergencyKind(incident),
          incident.initiator_name,
          incident.initiator,
          incident.name,
          incident.since,
          incident.end,
        ] as const);
  return (
    <>
      <h2>
        {kind} {id}: {name}
      </h2>
      <dl className="facts">
        <Fact name="Unit">
          {[user, alert?.organisation, alert?.radio].filter(Boolean).join(" · ")}
        </Fact>
        <Fact name="Group">{group ?? "Not known"}</Fact>
        <Fact name="Raised">
          {dayAndTime(since)}
          {alert && alert.presses > 1 && `, pressed ${alert.presses} times`}
        </Fact>
        {alert && (
          <Fact name="Position">{alert.position ? coordinates(alert.position) : "None"}</Fact>
        )}
        {alert?.refusal && <Fact name="Refused">{alert.refusal}</Fact>}
        {incident.delivery.total > 0 && (
          <Fact name={end && !alert ? "End told" : "Reached"}>
            <Delivery {...incident} />
          </Fact>
        )}
        <Fact name="Taken">
          {acked
            ? `After ${duration(Math.max(0, Date.parse(acked) - Date.parse(since)) / 1000)}`
            : "Never"}
          {owner && `, last by ${owner}`}
        </Fact>
        <Fact name="Closed">
          {end
            ? `${dayAndTime(end.at)} by ${end.by}${end.reason ? ` · ${REASONS[end.reason]}` : ""}`
            : "Still open"}
        </Fact>
        <Fact name="Time zone">{Intl.DateTimeFormat().resolvedOptions().timeZone}</Fact>
      </dl>
    </>
  );
}

function delivery(attempt: Schemas["Attempt"] | null): string {
  if (!attempt) return "";
  const { state, reached_at, left } = attempt;
  if (state !== "reached") return whyUnreached(attempt);
  return `${reached_at ? dayAndTime(reached_at) : "Reached"}${left ? ", then left" : ""}`;
}
