import type { ReactNode } from "react";

import { request } from "../api/transport";
import type { Alert } from "../api/types";
import { CloseButton, Dialog } from "../parts/Dialog";
import { Field, Form } from "../parts/Form";

export function NoteDialog({ alert, onClose }: { alert: Alert; onClose: () => void }): ReactNode {
  return (
    <Dialog title={`Note on ${alert.user_name}`} onClose={onClose}>
      <Form
        submit="Add note"
        onSubmit={(note) => request("POST", `/api/alerts/${alert.id}/notes`, note).then(onClose)}
        beside={<CloseButton onClose={onClose} label="Discard" />}
      >
        <Field label="Note" name="text" required data-focus />
      </Form>
    </Dialog>
  );
}
