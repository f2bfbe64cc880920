import { type ReactNode, useState } from "react";
import { TableHead } from "../components/TableHead";

import { useResource } from "../api/hooks";
import { withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { Problem } from "../components/Form";
import { dayAndTime } from "../components/format";

const PAGE_SIZE = 200;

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
          <TableHead columns={["When", "Who", "What"]} />
          <tbody>
            {data?.map(({ id, at, actor, text }) => (
              <tr key={id}>
                <td>
                  <time>{dayAndTime(at)}</time>
                </td>
                <td className="nowrap">{actor ?? "On the server"}</td>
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
        <button disabled={data?.length !== PAGE_SIZE} onClick={() => setBefore(data?.at(-1)?.id)}>
          Older
        </button>
      </div>
    </>
  );
}
