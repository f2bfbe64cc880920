import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Alert, Schemas } from "../api/types";
import { Problem } from "../parts/Form";
import { Stamp } from "../parts/Time";

export function Timeline({ alert }: { alert: Alert }): ReactNode {
  const path = `/api/alerts/${alert.id}/timeline`;
  const { data, error } = useResource<Schemas["TimelineEntry"][]>(path, alert);
  return (
    <>
      <Problem text={error} />
      <ol className="timeline">
        {data?.map(({ at, text }, index) => (
          <li key={index}>
            <Stamp at={at} /> <span>{text}</span>
          </li>
        ))}
      </ol>
    </>
  );
}
