import { type ReactNode, useId, useState } from "react";

import { useSearch } from "../api/hooks";
import { withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { Field } from "../components/Form";

interface Props {
  label: string;
  name: string;
  from: "users" | "groups";
  initial?: string;
}

/** A field for a user or a group, with suggestions by name. */
export function IdentityField({ label, name, from, initial = "" }: Props): ReactNode {
  const [q, setText] = useState(initial);
  const list = useId();
  const { data } = useSearch<Schemas["DirectoryPage"]>(withQuery(`/api/directory/${from}`, { q }));
  return (
    <>
      <Field
        label={label}
        name={name}
        list={list}
        required
        value={q}
        onChange={(event) => setText(event.target.value)}
        hint="Type part of a name, and choose from the list"
      />
      <datalist id={list}>
        {data?.rows.slice(0, 20).map(({ id, name }) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </datalist>
    </>
  );
}
