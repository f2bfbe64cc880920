import { type ReactNode, useState } from "react";

import { request } from "../api/transport";
import type { Alert } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Problem } from "../components/Form";
import { ReasonFields } from "../components/ReasonFields";

interface Props {
  alert: Alert;
  action: "cancel" | "close-here";
  onClose: () => void;
}

function consequence({ alert, action }: Props): string {
  if (alert.refusal) return "It was refused, so it is closed here and nobody is told.";
  if (action === "close-here")
    return alert.to
      ? "The other end of the call still has it."
      : "The system that controls the group still has it, and so may its users.";
  if (alert.to) return "If the call is still up, its other end is told. If not, it is closed here.";
  if (alert.remote)
    return "The system that controls the group is asked. The alert stays until it agrees.";
  return `${alert.user_name} and every member are told that it is over.`;
}

export function CancelDialog(props: Props): ReactNode {
  const { alert, action, onClose } = props;
  const verb = action === "cancel" ? "Cancel" : "Close";
  const [initialPresses] = useState(alert.presses);

  const group = alert.group_name ? ` in ${alert.group_name}` : "";
  return (
    <FormDialog
      title={`${verb} the alert from ${alert.user_name}${group}?`}
      onClose={onClose}
      submit={`${verb} the alert`}
      onSubmit={(why) => request("POST", `/api/alerts/${alert.id}/${action}`, why)}
      dismiss="Keep it open"
    >
      <p>{consequence(props)}</p>
      <ReasonFields />
      {alert.presses > initialPresses && (
        <Problem text={`${alert.user_name} has just pressed again`} />
      )}
    </FormDialog>
  );
}
