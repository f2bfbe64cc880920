import { type ReactNode, useRef, useState } from "react";

import type { Alert } from "../api/types";
import { KeyButton } from "../parts/Button";
import { coordinates, someNames } from "../parts/format";
import { Age, Stamp } from "../parts/Time";
import { REASONS } from "./standing";

export function Facts({ alert }: { alert: Alert }): ReactNode {
  const { cancel, refusal } = alert;
  return (
    <dl className="facts">
      {refusal && (
        <Fact name="Refused">
          <strong className="warn">Nobody else was told: {refusal}.</strong>
        </Fact>
      )}
      <Fact name="Group">
        <span title={alert.group ?? undefined}>{alert.group_name ?? "Not known"}</span>
      </Fact>
      <Fact name="Position">
        <Position alert={alert} />
      </Fact>
      {!refusal && (
        <Fact name="Reached">
          <Reach {...alert} />
        </Fact>
      )}
      {cancel && (
        <Fact name="Cancelled">
          <Stamp at={cancel.at} /> by {cancel.by}
          {cancel.reason && ` · ${REASONS[cancel.reason]}`}
        </Fact>
      )}
      {cancel && !refusal && (
        <Fact name="Cancel told">
          <Reach {...cancel} />
        </Fact>
      )}
    </dl>
  );
}

function Fact({ name, children }: { name: string; children: ReactNode }): ReactNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

function Reach({ delivery, unreached }: Pick<Alert, "delivery" | "unreached">): ReactNode {
  const { pending, pending_names, failed, failed_names } = unreached;
  if (delivery.total === 0) return <span className="warn">There is no other member to tell</span>;
  return (
    <>
      {delivery.reached} of {delivery.total}
      {pending > 0 && <span className="warn"> · trying {someNames(pending_names, pending)}</span>}
      {failed > 0 && <span className="warn"> · failed for {someNames(failed_names, failed)}</span>}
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
  // The clipboard API is closed to pages on plain HTTP, which a control room's may be.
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
        · {accuracy === null ? "accuracy not given" : `±${Math.round(accuracy)} m`} ·{" "}
        <Age since={position_at} /> ·{" "}
        <KeyButton className="link" hotkey="P" onPress={copy}>
          {copied === text ? "Copied" : "Copy"}
        </KeyButton>
      </span>
    </>
  );
}
