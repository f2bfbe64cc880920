import type { ReactNode } from "react";
import { TableHead } from "../components/TableHead";

import { useResource } from "../api/hooks";
import type { Schemas } from "../api/types";
import { InfoDialog } from "../components/Dialog";
import { Problem } from "../components/Form";
import { Timestamp } from "../components/Time";

export function RejectedDialog(props: { version: unknown; onClose: () => void }): ReactNode {
  const { data, error } = useResource<Schemas["Rejected"][]>("/api/rejected", props.version);
  return (
    <InfoDialog title="Rejected SIP messages" onClose={props.onClose}>
      <p className="quiet">
        {data?.length === 0
          ? "None since the engine started."
          : "Those from a trusted address that may have been an alert are in the queue too."}
      </p>
      <Problem text={error} />
      {Boolean(data?.length) && (
        <table>
          <TableHead columns={["Last", "From", "Cause", "Answer", "Times"]} />
          <tbody>
            {data?.map(({ last_at, source, cause, status, count }) => (
              <tr key={source + cause}>
                <td>
                  <Timestamp at={last_at} />
                </td>
                <td className="nowrap">{source}</td>
                <td>{cause}</td>
                <td>{status ?? "none"}</td>
                <td>{count}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </InfoDialog>
  );
}
