import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { Problem } from "../parts/Form";
import { dayAndTime } from "../parts/format";

const CHANGES_IN_A_PAGE = 200;

export function Changes(): ReactNode {
  const [before, setBefore] = useState<number>();
  const { data, error } = useResource<Schemas["RecordedChange"][]>(
    withQuery("/api/changes", { before }),
  );
  return (
    <>
      <Problem text={error} />
      <div className="scroller" tabIndex={0} role="group" aria-label="Recorded changes">
        <table>
          <thead>
            <tr>
              <th>When</th>
              <th>Who</th>
              <th>What</th>
            </tr>
          </thead>
          <tbody>
            {data?.map(({ id, at, actor, text }) => (
              <tr key={id}>
                <td>
                  <time>{dayAndTime(at)}</time>
                </td>
                <td className="unbroken">{actor ?? "On the server"}</td>
                <td>{text}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <div className="toolbar pager">
        <button disabled={!before} onClick={() => setBefore(undefined)}>
          Newest
        </button>
        <button
          disabled={data?.length !== CHANGES_IN_A_PAGE}
          onClick={() => setBefore(data?.at(-1)?.id)}
        >
          Older
        </button>
      </div>
    </>
  );
}
