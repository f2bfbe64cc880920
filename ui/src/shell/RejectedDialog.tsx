import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Schemas } from "../api/types";
import { CloseButton, Dialog } from "../parts/Dialog";
import { Problem } from "../parts/Form";
import { Stamp } from "../parts/Time";

export function RejectedDialog(props: { version: unknown; onClose: () => void }): ReactNode {
  const { data, error } = useResource<Schemas["Rejected"][]>("/api/rejected", props.version);
  return (
    <Dialog title="Rejected SIP messages" onClose={props.onClose}>
      <p className="quiet">
        {data?.length === 0
          ? "None since the engine started."
          : "Those from a trusted address that may have been an alert are in the queue too."}
      </p>
      <Problem text={error} />
      {Boolean(data?.length) && (
        <table>
          <thead>
            <tr>
              <th>Last</th>
              <th>From</th>
              <th>Cause</th>
              <th>Answer</th>
              <th>Times</th>
            </tr>
          </thead>
          <tbody>
            {data?.map(({ last_at, source, cause, status, count }) => (
              <tr key={source + cause}>
                <td>
                  <Stamp at={last_at} />
                </td>
                <td className="unbroken">{source}</td>
                <td>{cause}</td>
                <td>{status ?? "none"}</td>
                <td>{count}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <div className="buttons">
        <CloseButton onClose={props.onClose} label="Close" />
      </div>
    </Dialog>
  );
}
