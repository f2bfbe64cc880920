import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Criterion } from "../api/types";
import { pathOf } from "./drafts";
import type { Rule } from "./rule";

interface Props {
  latest: Criterion;
  /** Puts the rule in the form, where its effect can be seen before it is saved. */
  onRestore: (rule: Rule) => void;
}

export function Versions({ latest, onRestore }: Props): ReactNode {
  const path = `${pathOf(latest.name)}/versions`;
  const { data } = useResource<Criterion[]>(path, latest.version);
  return (
    <>
      <h2>Versions</h2>
      <ol className="versions small" aria-label="Versions">
        {data?.map(({ version, rule, author, at }) => (
          <li key={version}>
            <span>
              {version} · {rule ? author : `removed by ${author}`}
              <small className="quiet">{new Date(at).toLocaleString()}</small>
            </span>
            {Boolean(rule) && version !== latest.version && (
              <button className="link" onClick={() => onRestore(rule as Rule)}>
                Restore
              </button>
            )}
          </li>
        ))}
      </ol>
    </>
  );
}
