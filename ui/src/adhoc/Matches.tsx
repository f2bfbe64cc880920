import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { Problem } from "../components/Form";
import { count } from "../components/format";

export function Matches({ preview }: { preview: Schemas["Preview"] }): ReactNode {
  const { total, matches, warnings } = preview;
  return (
    <section className="matches" aria-label="Who matches">
      {total === 0 ? <Problem text="Nobody matches now" /> : <h3>{count(total, "unit")} now</h3>}
      {[...new Set(warnings)].map((warning) => (
        <Problem key={warning} text={warning} />
      ))}
      <div className="scroller">
        <table>
          <tbody>
            {matches.map(({ id, name, why }) => (
              <tr key={id}>
                <td title={id}>{name}</td>
                <td className="quiet">{why}</td>
              </tr>
            ))}
          </tbody>
        </table>
        {total > matches.length && <p className="quiet">and {total - matches.length} more</p>}
      </div>
    </section>
  );
}
