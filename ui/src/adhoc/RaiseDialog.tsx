import { type ReactNode, useState } from "react";

import { alertSelection } from "../desk/selection";
import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Alert, Position, Schemas } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Field, Problem } from "../components/Form";
import { coordinates } from "../components/format";
import { Matches } from "./Matches";

const RADII = [250, 500, 1000, 5000];

export function RaiseDialog(props: { position: Position; onClose: () => void }): ReactNode {
  const { position, onClose } = props;
  const [criteria, setCriteria] = useState("default");
  const stored = useResource<Schemas["Criterion"][]>("/api/criteria").data ?? [{ name: "default" }];
  const preview = useResource<Schemas["Preview"]>("/api/adhoc/preview", 0, { position, criteria });

  const raise = async ({ information }: Record<string, string>): Promise<void> => {
    alertSelection.select(
      (await request<Alert>("POST", "/api/adhoc", { position, criteria, information })).id,
    );
  };
  return (
    <FormDialog
      title={`Raise an adhoc alert at ${coordinates(position)}?`}
      onClose={onClose}
      submit="Raise the alert"
      onSubmit={raise}
    >
      <label className="field">
        Who
        <select value={criteria} onChange={(event) => setCriteria(event.target.value)} data-focus>
          {stored.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
          {RADII.map((metres) => (
            <option key={metres} value={`within:${metres}`}>
              everyone within {metres} m
            </option>
          ))}
        </select>
      </label>
      <Field label="Message (optional)" name="information" />
      <div className="preview-space">
        <Problem text={preview.error} />
        {preview.data && <Matches preview={preview.data} />}
      </div>
    </FormDialog>
  );
}
