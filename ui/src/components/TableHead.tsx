import type { ReactNode } from "react";

/** With `actions`, it ends in an empty cell above each row's buttons. */
export function TableHead(props: { columns: string[]; actions?: boolean }): ReactNode {
  return (
    <thead>
      <tr>
        {props.columns.map((name) => (
          <th key={name}>{name}</th>
        ))}
        {props.actions && <td />}
      </tr>
    </thead>
  );
}
