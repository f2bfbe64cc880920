import { Fragment, type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { Problem } from "../components/Form";

type Unit = Schemas["Unit"];

export function Trainer(): ReactNode {
  const [orders, setOrders] = useState(0);
  const [failure, setFailure] = useState<string>();
  const { data } = useResource<Schemas["Fleet"]>("/api/drill", `${useNow()} ${orders}`);

  const send = (method: "POST" | "PUT", path: string, body: unknown): void =>
    void request(method, `/api/drill/${path}`, body)
      .then(
        () => setFailure(undefined),
        (error: Error) => setFailure(error.message),
      )
      .then(() => setOrders((sent) => sent + 1));
  const order = (unit: Unit, what: Schemas["Order"]): void =>
    send("POST", `units/${encodeURIComponent(unit.id)}`, what);

  const firstUnit = data?.units[0];
  return (
    <aside className="trainer" aria-label="Trainer">
      <h2>Trainer</h2>
      <Problem text={failure} />
      <div className="scroller">
        {data?.units.map((unit, index) => (
          <Fragment key={unit.id}>
            {unit.group !== data.units[index - 1]?.group && <h3>{unit.group}</h3>}
            <UnitControls unit={unit} order={(what) => order(unit, what)} />
          </Fragment>
        ))}
      </div>
      {data && firstUnit && (
        <div className="buttons">
          <button onClick={() => order(firstUnit, "garble")}>Unreadable alert</button>
          <button onClick={() => send("PUT", "core", { up: !data.core_up })}>
            {data.core_up ? "Fail the core" : "Restore the core"}
          </button>
        </div>
      )}
    </aside>
  );
}

function UnitControls(props: { unit: Unit; order: (what: Schemas["Order"]) => void }): ReactNode {
  const { unit, order } = props;
  const handset = [
    unit.radio && `${unit.radio.toUpperCase()} radio`,
    unit.remark,
    unit.alerting && "alerting",
    unit.in_call && (unit.emergency ? "in an emergency call" : "in a call"),
    !unit.in_call && unit.emergency && "group in emergency",
    unit.shows.length > 0 && `shows ${unit.shows.join(", ")}`,
  ];
  return (
    <div className="unit" role="group" aria-label={unit.name}>
      <span>
        {unit.name} <small className="quiet">{handset.filter(Boolean).join(" · ")}</small>
      </span>
      <button onClick={() => order("press")}>Press</button>
      <button disabled={unit.radio !== null} onClick={() => order("press-adhoc")}>
        Adhoc
      </button>
      <button
        disabled={unit.radio !== null && unit.radio !== "p25"}
        title="An emergency call"
        onClick={() => order("emergency-call")}
      >
        Call
      </button>
      <button
        disabled={unit.radio !== null && unit.radio !== "p25"}
        onClick={() => order("cancel")}
      >
        Cancel
      </button>
      <button
        disabled={unit.radio !== null}
        aria-pressed={!unit.reachable}
        onClick={() => order(unit.reachable ? "lose-coverage" : "regain-coverage")}
      >
        Unreachable
      </button>
    </div>
  );
}
