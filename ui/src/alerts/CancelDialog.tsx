import { type ReactNode, useRef, useState } from "react";

import { request } from "../api/transport";
import type { Alert } from "../api/types";
import { useKeys } from "../desk/keys";
import { CloseButton, Dialog } from "../parts/Dialog";
import { Field, Form, Problem } from "../parts/Form";
import { REASONS } from "./standing";

interface Props {
  alert: Alert;
  action: "cancel" | "close-here";
  onClose: () => void;
}

function consequence({ alert, action }: Props): string {
  if (action === "close-here")
    return "The system that controls the group still has it, and so may its users.";
  if (alert.refusal) return "It was refused, so it is closed here and nobody is told.";
  if (alert.remote)
    return "The system that controls the group is asked. The alert stays until it agrees.";
  return `${alert.user_name} and every member are told that it is over.`;
}

export function CancelDialog(props: Props): ReactNode {
  const { alert, action, onClose } = props;
  const verb = action === "cancel" ? "Cancel" : "Close";
  const reasons = useRef<HTMLFieldSetElement>(null);
  const [pressesAtFirst] = useState(alert.presses);
  const choose = (index: number): void => {
    const input = reasons.current?.querySelectorAll("input")[index];
    input?.focus();
    input?.click();
  };
  useKeys({ 1: () => choose(0), 2: () => choose(1), 3: () => choose(2) }, "anywhere");

  const group = alert.group_name ? ` in ${alert.group_name}` : "";
  return (
    <Dialog title={`${verb} the alert from ${alert.user_name}${group}?`} onClose={onClose}>
      <Form
        submit={`${verb} the alert`}
        onSubmit={(why) => request("POST", `/api/alerts/${alert.id}/${action}`, why).then(onClose)}
        beside={<CloseButton onClose={onClose} label="Keep it open" />}
      >
        <p>{consequence(props)}</p>
        <fieldset ref={reasons}>
          <legend>Reason</legend>
          {Object.entries(REASONS).map(([reason, words], index) => (
            <label key={reason} className="choice">
              <input type="radio" name="reason" value={reason} required /> {words}
              <kbd aria-hidden="true">{index + 1}</kbd>
            </label>
          ))}
        </fieldset>
        <Field label="Note (optional)" name="note" />
        {alert.presses > pressesAtFirst && (
          <Problem text={`${alert.user_name} has just pressed again`} />
        )}
      </Form>
    </Dialog>
  );
}
