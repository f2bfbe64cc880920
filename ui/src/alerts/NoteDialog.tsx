import type { ReactNode } from "react";

import { request } from "../api/transport";
import type { Alert } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Field } from "../components/Form";

export function NoteDialog({ alert, onClose }: { alert: Alert; onClose: () => void }): ReactNode {
  return (
    <FormDialog
      title={`Note on ${alert.user_name}`}
      onClose={onClose}
      submit="Add note"
      onSubmit={(note) => request("POST", `/api/alerts/${alert.id}/notes`, note)}
      dismiss="Discard"
    >
      <Field label="Note" name="text" required data-focus />
    </FormDialog>
  );
}
