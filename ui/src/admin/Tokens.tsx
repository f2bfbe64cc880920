import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Schemas } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Select, Field, Problem } from "../components/Form";
import { dayAndTime } from "../components/format";
import { Accounts, ROLES } from "./Accounts";

export function Tokens(): ReactNode {
  const [dialog, setDialog] = useState<"issue" | Schemas["Token"]>();
  const [issued, setIssued] = useState<Schemas["IssuedToken"]>();
  const { data, error } = useResource<Schemas["Token"][]>("/api/tokens", dialog);
  const close = (): void => setDialog(undefined);

  return (
    <>
      <p className="quiet">
        A token lets a program in, such as a radio gateway or a dispatch system.
      </p>
      <Problem text={error} />
      {issued && (
        <p role="status">
          Copy it now. It cannot be shown again: <code className="coordinates">{issued.token}</code>
        </p>
      )}
      <Accounts
        accounts={data}
        add={
          <button className="primary" onClick={() => setDialog("issue")}>
            Issue a token
          </button>
        }
        remark={({ created_at }) => `since ${dayAndTime(created_at)}`}
        actions={(token) => ({ Revoke: () => setDialog(token) })}
      />
      {dialog === "issue" && (
        <FormDialog
          title="Issue a token"
          submit="Issue"
          onClose={close}
          onSubmit={(holder) =>
            request<Schemas["IssuedToken"]>("POST", "/api/tokens", holder).then(setIssued)
          }
        >
          <Field
            label="Name"
            name="name"
            required
            data-focus
            hint="Its actions are recorded under this"
          />
          <Select label="Role" name="role" options={{ gateway: "Gateway", ...ROLES }} />
        </FormDialog>
      )}
      {typeof dialog === "object" && (
        <FormDialog
          title={`Revoke the token of ${dialog.name}?`}
          submit="Revoke"
          onClose={close}
          onSubmit={() =>
            request("DELETE", `/api/tokens/${dialog.id}`).then(() => setIssued(undefined))
          }
        >
          <p>
            Whatever uses it is cut off at once
            {dialog.role === "gateway" && ", and its radios' alarms no longer arrive"}.
          </p>
        </FormDialog>
      )}
    </>
  );
}
