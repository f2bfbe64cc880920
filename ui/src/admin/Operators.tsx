import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Operator } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Select, Field, Problem } from "../components/Form";
import { Accounts, ROLES } from "./Accounts";

export function Operators(): ReactNode {
  const [dialog, setDialog] = useState<{
    action: "add" | "edit" | "remove";
    operator?: Operator;
  }>();
  const { data, error } = useResource<Operator[]>("/api/operators", dialog);
  const close = (): void => setDialog(undefined);
  const { name = "", role } = dialog?.operator ?? {};
  const path = `/api/operators/${encodeURIComponent(name)}`;
  const password = {
    name: "password",
    type: "password",
    autoComplete: "new-password",
    minLength: 8,
  };

  return (
    <>
      <Problem text={error} />
      <Accounts
        accounts={data}
        add={
          <button className="primary" onClick={() => setDialog({ action: "add" })}>
            Add an operator
          </button>
        }
        actions={(operator) => ({
          Edit: () => setDialog({ action: "edit", operator }),
          Remove: () => setDialog({ action: "remove", operator }),
        })}
      />
      {dialog?.action === "add" && (
        <FormDialog
          title="Add an operator"
          submit="Add"
          onClose={close}
          onSubmit={(operator) => request("POST", "/api/operators", operator)}
        >
          <Field label="Name" name="name" required data-focus />
          <Select label="Role" name="role" options={ROLES} />
          <Field label="Password" required hint="At least 8 characters" {...password} />
        </FormDialog>
      )}
      {dialog?.action === "edit" && (
        <FormDialog
          title={`Edit ${name}`}
          submit="Save"
          onClose={close}
          onSubmit={({ role, password }) =>
            request("PUT", path, { role, password: password || null })
          }
        >
          <Select label="Role" name="role" options={ROLES} defaultValue={role} data-focus />
          <Field
            label="New password"
            hint="Empty keeps the old one. A new one signs them out everywhere."
            {...password}
          />
        </FormDialog>
      )}
      {dialog?.action === "remove" && (
        <FormDialog
          title={`Remove ${name}?`}
          submit="Remove"
          onClose={close}
          onSubmit={() => request("DELETE", path)}
        >
          <p>They are signed out at once. What they did stays on record.</p>
        </FormDialog>
      )}
    </>
  );
}
