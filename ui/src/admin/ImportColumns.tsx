import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { TableHead } from "../components/TableHead";
import { MEANINGS } from "./columnMeanings";

interface Props {
  table: Schemas["ImportTable"];
  disabled: boolean;
  onChange: (heading: string, meaning: string) => void;
}

/** Each column that was found, with what it is taken to mean. */
export function ImportColumns({ table, disabled, onChange }: Props): ReactNode {
  if (table.columns.length === 0) return null;
  return (
    <table className="import-columns">
      <caption>{table.name}</caption>
      <TableHead columns={["Column", "Example", "Means"]} />
      <tbody>
        {table.columns.map(({ heading, example, meaning }, index) => (
          <tr key={index}>
            <td>{heading}</td>
            <td className="quiet">{example}</td>
            <td>
              <select
                aria-label={`${heading} means`}
                value={meaning}
                aria-disabled={disabled}
                onChange={({ target }) => onChange(heading, target.value)}
              >
                {Object.entries(MEANINGS).map(([value, words]) => (
                  <option key={value} value={value}>
                    {words}
                  </option>
                ))}
              </select>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
