import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import type { Criterion } from "../api/types";
import { useNow } from "../live/clock";
import { useStore } from "../live/store";
import { Problem } from "../components/Form";
import { draftOf, drafts, NEW, openCriterion, setDraft } from "./drafts";
import { Editor } from "./Editor";
import { Versions } from "./Versions";

export function CriteriaScreen(): ReactNode {
  const [lastSaved, setLastSaved] = useState<Criterion>();
  const { data, error } = useResource<Criterion[]>("/api/criteria", useNow());
  const key = useStore(openCriterion);
  const edits = useStore(drafts);

  // A version that was just saved is used until the list has it too.
  const listed = data?.find(({ name }) => name === key);
  const isAhead = lastSaved?.name === key && lastSaved.version > (listed?.version ?? 0);
  const saved = isAhead ? lastSaved : listed;
  const draft = edits[key] ?? draftOf(saved);
  const onSaved = (criterion?: Criterion): void => {
    setLastSaved(criterion);
    setDraft(key, undefined);
    openCriterion.set(criterion?.name ?? "default");
  };

  const entry = (name: string, words: string): ReactNode => (
    <li key={name}>
      <button aria-current={name === key} onClick={() => openCriterion.set(name)}>
        {words} {edits[name] && <small className="warn">not saved</small>}
      </button>
    </li>
  );
  return (
    <>
      <section className="catalogue">
        <h2>Criteria</h2>
        <Problem text={error} />
        <ul aria-label="Criteria">
          {data?.map(({ name }) => entry(name, name))}
          {entry(NEW, "+ New criterion")}
        </ul>
        {saved && (
          <Versions
            latest={saved}
            onRestore={(rule) => setDraft(key, { ...draftOf(saved), rule })}
          />
        )}
      </section>
      {data && (
        <Editor
          key={key}
          draft={draft}
          saved={saved}
          edited={Boolean(edits[key])}
          onChange={(changed) => setDraft(key, changed)}
          onSaved={onSaved}
        />
      )}
    </>
  );
}
