import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Operator } from "../api/types";
import { Field, Form, Problem } from "../parts/Form";

export function Operators(): ReactNode {
  const [added, setAdded] = useState<Operator>();
  const { data, error } = useResource<Operator[]>("/api/operators", added);
  const add = async (operator: Record<string, string>, form: HTMLFormElement): Promise<void> => {
    setAdded(await request<Operator>("POST", "/api/operators", operator));
    form.reset();
  };
  return (
    <div className="page">
      <section>
        <h2>Operators</h2>
        <Problem text={error} />
        <table>
          <thead>
            <tr>
              <th>Name</th>
              <th>Role</th>
            </tr>
          </thead>
          <tbody>
            {data?.map(({ name, role }) => (
              <tr key={name}>
                <td>{name}</td>
                <td>{role}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </section>
      <section>
        <h2>Add an operator</h2>
        <Form submit="Add" onSubmit={add}>
          <Field label="Name" name="name" required />
          <label className="field">
            Role
            <select name="role">
              <option>dispatcher</option>
              <option>supervisor</option>
              <option>admin</option>
            </select>
          </label>
          <Field
            label="Password"
            name="password"
            type="password"
            autoComplete="new-password"
            minLength={8}
            required
          />
        </Form>
      </section>
    </div>
  );
}
