import { type ReactNode, useState } from "react";
import { TableHead } from "../components/TableHead";

import type { Operator } from "../api/types";
import { Search } from "../components/Form";
import { RowActions } from "./RowActions";

export const ROLES = { dispatcher: "Dispatcher", supervisor: "Supervisor", admin: "Admin" };

interface Props<T> {
  accounts: T[] | undefined;
  add: ReactNode;
  remark?: (account: T) => string;
  actions: (account: T) => Record<string, () => void>;
}

/** A list of operators or of tokens. */
export function Accounts<T extends Operator>({
  accounts = [],
  add,
  remark,
  actions,
}: Props<T>): ReactNode {
  const [q, setText] = useState("");
  const found = accounts.filter(({ name, role }) =>
    `${name} ${role}`.toLowerCase().includes(q.trim().toLowerCase()),
  );
  return (
    <>
      <div className="toolbar">
        <Search value={q} onText={setText} />
        <span className="spacer" />
        {add}
      </div>
      <div className="scroller">
        <table>
          <TableHead columns={["Name", "Role"]} actions />
          <tbody>
            {found.map((account, index) => (
              <tr key={index}>
                <td>
                  {account.name} <span className="quiet">{remark?.(account)}</span>
                </td>
                <td>{account.role}</td>
                <RowActions of={account.name} actions={actions(account)} />
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}
