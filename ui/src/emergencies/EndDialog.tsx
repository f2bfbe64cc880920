import { type ReactNode, useState } from "react";

import { request } from "../api/transport";
import type { Emergency } from "../api/types";
import { useKeys } from "../desk/keys";
import { FormDialog } from "../components/FormDialog";
import { Problem } from "../components/Form";
import { emergencyKind, someNames } from "../components/format";
import { ReasonFields } from "../components/ReasonFields";

interface Props {
  emergency: Emergency;
  action: "end" | "close-here";
  onClose: () => void;
}

function consequence({ emergency: { controller, to }, action }: Props): string {
  if (action === "close-here") return "The other end still has it, and so may its users.";
  if (controller) return "The system that controls the group is asked. It stays until that agrees.";
  return `${to ? "Both ends are" : "Every member is"} told that it is over. A call that is up goes on.`;
}

export function EndDialog(props: Props): ReactNode {
  const { emergency, action, onClose } = props;
  const [alerts, setAlerts] = useState(false);
  const [initialRevision] = useState(emergency.revision);
  const open = emergency.alerts.map(({ user_name }) => user_name);
  const mayCancel = action === "end" && open.length > 0;
  useKeys({ 4: mayCancel && (() => setAlerts(!alerts)) }, "anywhere");

  const kind = emergencyKind(emergency).toLowerCase();
  const end = (why: object): Promise<void> =>
    request("POST", `/api/emergencies/${emergency.id}/${action}`, { ...why, alerts });
  const where = `${emergency.to ? "" : ` in ${emergency.name}`}${action === "end" ? "" : ", here only"}`;
  return (
    <FormDialog
      title={`End the ${kind} of ${emergency.initiator_name}${where}?`}
      onClose={onClose}
      submit={`End the ${kind}`}
      onSubmit={end}
      dismiss="Keep it"
    >
      <p>{consequence(props)}</p>
      <ReasonFields />
      {mayCancel && (
        <label className="choice">
          <input type="checkbox" checked={alerts} onChange={() => setAlerts(!alerts)} /> Cancel its
          alerts too <kbd aria-hidden="true">4</kbd>
        </label>
      )}
      {open.length > 0 && (
        <p role="status">
          {alerts ? "Alerts that are cancelled" : "Alerts that stay open"}:{" "}
          <strong>{someNames(open.slice(0, 10), open.length)}</strong>
        </p>
      )}
      {emergency.active && emergency.revision > initialRevision && (
        <Problem text="Someone has just declared an emergency here again" />
      )}
    </FormDialog>
  );
}
