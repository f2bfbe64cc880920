import type { ReactNode } from "react";

import { CloseButton, Dialog } from "./Dialog";
import { Form } from "./Form";

interface Props {
  title: string;
  submit: string;
  /** The label of the button that closes it. */
  dismiss?: string;
  onSubmit: (fields: Record<string, string>) => Promise<unknown>;
  onClose: () => void;
  children: ReactNode;
}

/** A form in a dialog, which closes once its request has succeeded. */
export function FormDialog(props: Props): ReactNode {
  const { title, submit, dismiss = "Back", onSubmit, onClose, children } = props;
  return (
    <Dialog title={title} onClose={onClose}>
      <Form
        submit={submit}
        onSubmit={(fields) => onSubmit(fields).then(onClose)}
        beside={<CloseButton onClose={onClose} label={dismiss} />}
      >
        {children}
      </Form>
    </Dialog>
  );
}
