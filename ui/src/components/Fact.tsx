import type { ReactNode } from "react";

import type { Alert, Schemas } from "../api/types";
import { someNames } from "./format";
import { REASONS } from "./ReasonFields";
import { Timestamp } from "./Time";

export function Fact({ name, children }: { name: ReactNode; children: ReactNode }): ReactNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function Delivery({
  delivery,
  unreached,
}: Pick<Alert, "delivery" | "unreached">): ReactNode {
  const { pending, pending_names, failed, failed_names } = unreached;
  if (delivery.total === 0) return <span className="warn">There is nobody to tell</span>;
  return (
    <>
      {delivery.reached} of {delivery.total}
      {pending > 0 && <span className="warn"> · trying {someNames(pending_names, pending)}</span>}
      {failed > 0 && <span className="warn"> · failed for {someNames(failed_names, failed)}</span>}
    </>
  );
}

export function Ended({ at, by, reason }: Schemas["Cancel"]): ReactNode {
  return (
    <>
      <Timestamp at={at} /> by {by}
      {reason && ` · ${REASONS[reason]}`}
    </>
  );
}
