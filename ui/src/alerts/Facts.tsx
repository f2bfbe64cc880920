import { type ReactNode, useRef, useState } from "react";

import type { Alert, Schemas } from "../api/types";
import { KeyButton } from "../components/KeyButton";
import { Ended, Fact, Delivery } from "../components/Fact";
import { compass, coordinates, distance, someNames } from "../components/format";
import { Age } from "../components/Time";
import { Owner } from "../queue/Ownership";

export interface FactsProps {
  alert: Alert;
  nearest?: Schemas["Neighbour"][];
}

export function Facts({ alert, nearest = [] }: FactsProps): ReactNode {
  const { cancel, refusal, adhoc, remote, radios } = alert;
  return (
    <dl className="facts">
      {refusal && (
        <Fact name="Refused">
          <strong className="warn">Nobody else was told: {refusal}.</strong>
        </Fact>
      )}
      {adhoc?.warnings.map((warning, index) => (
        <Fact name="Warning" key={index}>
          <strong className="warn">{warning}</strong>
        </Fact>
      ))}
      {adhoc?.information && <Fact name="Message">{adhoc.information}</Fact>}
      <Fact name={alert.to ? "Call" : "Group"}>
        <span title={alert.group ?? alert.to ?? undefined}>{alert.group_name ?? "Not known"}</span>
      </Fact>
      <Fact name="Position">
        <Position alert={alert} />
      </Fact>
      {alert.position && !cancel && (
        <Fact name="Nearest">
          {nearest.length === 0 && <span className="quiet">No unit has a fresh position</span>}
          {nearest.slice(0, 2).map(({ unit, metres, bearing }, index) => (
            <span key={unit.id}>
              {index > 0 && ", "}
              {unit.name}{" "}
              <span className="quiet nowrap">
                {distance(metres)} {compass(bearing)}
              </span>
            </span>
          ))}
        </Fact>
      )}
      {!refusal && !remote && !alert.to && (
        <Fact name="Reached">
          <Delivery {...alert} />
        </Fact>
      )}
      {remote && !refusal && (
        <Fact name={alert.to ? "Other end" : "Other system"}>
          <OtherSystem remote={remote} />
        </Fact>
      )}
      {radios.length > 0 && (
        <Fact name="Radios">
          <Radios radios={radios} />
        </Fact>
      )}
      {!cancel && <Owner item={alert} path={`/api/alerts/${alert.id}`} />}
      {cancel && (
        <Fact name="Cancelled">
          <Ended {...cancel} />
        </Fact>
      )}
      {cancel && !refusal && !remote && !alert.to && (
        <Fact name="Cancel told">
          <Delivery {...cancel} />
        </Fact>
      )}
    </dl>
  );
}

function OtherSystem({ remote }: { remote: Schemas["Remote"] }): ReactNode {
  const { controller, state, cancel_asked_by: requester, fault } = remote;
  const words: Record<string, string> = {
    "confirm-pending": fault
      ? `Has not taken the alert: ${fault}. Retrying`
      : "Sent, no answer yet",
    initiated: requester ? `Has not cancelled: ${fault}` : "Has the alert",
    "cancel-pending": `Asked by ${requester} to cancel`,
    "no-alert": "Has cancelled the alert",
  };
  return (
    <span className={fault ? "warn" : undefined} title={controller}>
      {words[state]}
    </span>
  );
}

function Radios({ radios }: Pick<Alert, "radios">): ReactNode {
  const list = (sent: boolean): string => {
    const some = radios.filter((radio) => radio.sent === sent);
    const names = some
      .slice(0, 3)
      .map(({ system, to, cancel }) => `${system.toUpperCase()} ${to}${cancel ? " (cancel)" : ""}`);
    return someNames(names, some.length);
  };
  return (
    <>
      {list(true) && <div>Sent to {list(true)}</div>}
      {list(false) && <div className="warn">Not yet sent to {list(false)}</div>}
    </>
  );
}

function Position({ alert }: { alert: Alert }): ReactNode {
  const { position, position_at, position_accuracy_m: accuracy, position_fault: fault } = alert;
  const element = useRef<HTMLSpanElement>(null);
  const [copied, setCopied] = useState<string>();
  if (!position || !position_at) {
    return <span className="warn">{fault ? `None: ${fault}` : "None was sent"}</span>;
  }

  const text = coordinates(position);
  // The clipboard API is unavailable on plain HTTP, which a control room may use.
  const copy = (): void => {
    if (element.current) getSelection()?.selectAllChildren(element.current);
    if (document.execCommand("copy")) setCopied(text);
  };
  return (
    <>
      <span className="coordinates" ref={element}>
        {text}
      </span>
      <span className="quiet">
        {" "}
        · {accuracy === null ? "± unknown" : `±${Math.round(accuracy)} m`} ·{" "}
        <Age since={position_at} /> ·{" "}
        <KeyButton className="link" hotkey="P" onPress={copy}>
          {copied === text ? "Copied" : "Copy"}
        </KeyButton>
      </span>
    </>
  );
}
