import type { ReactNode } from "react";

import type { Emergency } from "../api/types";
import { Ended, Fact, Delivery } from "../components/Fact";
import { Elapsed, Timestamp } from "../components/Time";
import { Owner } from "../queue/Ownership";
import { showAlert } from "../desk/navigation";

export function Facts({ emergency }: { emergency: Emergency }): ReactNode {
  const { since, end, ending, alerts, controller, declared_by: declared } = emergency;
  const told = end ?? emergency;
  return (
    <dl className="facts">
      <Fact name="Since">
        <Timestamp at={since} />
        {!end && (
          <>
            , for <Elapsed since={since} />
          </>
        )}
      </Fact>
      {declared.length > 1 && (
        <Fact name="Declared by">{declared.map(({ name }) => name).join(", ")}</Fact>
      )}
      {!end && (
        <Fact name="Call">
          <CallState call={emergency.call} />
        </Fact>
      )}
      <Fact name="Open alerts">
        {alerts.length === 0 && <span className="quiet">None</span>}
        {alerts.map(({ id, user_name }, index) => (
          <span key={id}>
            {index > 0 && ", "}
            <button className="link underlined" onClick={() => showAlert(id)}>
              {user_name}
            </button>
          </span>
        ))}
      </Fact>
      {!end && <Owner item={emergency} path={`/api/emergencies/${emergency.id}`} />}
      {controller && (
        <Fact name="Other system">
          <span title={controller}>
            {emergency.state === "confirm-pending" ? "Asked, no answer yet" : "Controls the group"}
          </span>
        </Fact>
      )}
      {ending && (
        <Fact name="Ending">
          <strong className="warn">
            Asked by {ending.by}. {ending.fault ? `Not ended: ${ending.fault}` : "No answer yet"}
          </strong>
        </Fact>
      )}
      {end && (
        <Fact name="Ended">
          <Ended {...end} />
        </Fact>
      )}
      {told.delivery.total > 0 && (
        <Fact name={end ? "End told" : "Reached"}>
          <Delivery {...told} />
        </Fact>
      )}
    </dl>
  );
}

function CallState({ call }: Pick<Emergency, "call">): ReactNode {
  if (call.state === "up") return `Up, with ${call.joined} in it`;
  const words: Record<string, string> = {
    none: "None is up",
    ended: "Everyone has hung up",
    "ended-by-restart": "Ended when Tocsin restarted",
  };
  return <span className="warn">{words[call.state]}. The emergency goes on.</span>;
}
