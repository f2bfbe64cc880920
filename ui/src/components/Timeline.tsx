import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Schemas } from "../api/types";
import { Problem } from "./Form";
import { Timestamp } from "./Time";

/** The timeline of the incident at `path`, fetched again when `version` changes. */
export function Timeline({ path, version }: { path: string; version: unknown }): ReactNode {
  const { data, error } = useResource<Schemas["TimelineEntry"][]>(`${path}/timeline`, version);
  return (
    <>
      <Problem text={error} />
      <ol className="timeline">
        {data?.map(({ at, text }, index) => (
          <li key={index}>
            <Timestamp at={at} /> <span>{text}</span>
          </li>
        ))}
      </ol>
    </>
  );
}
