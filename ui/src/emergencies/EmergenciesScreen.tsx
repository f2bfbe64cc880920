import type { ReactNode } from "react";

import { Trainer } from "../drill/Trainer";
import { emergencies } from "../live/feed";
import { useStore } from "../live/store";
import { Queue } from "../queue/Queue";
import { Call } from "./Call";
import { Detail } from "./Detail";
import { emergencySelection } from "../desk/selection";
import { entryOf } from "./status";

export function EmergenciesScreen({ drill }: { drill: boolean }): ReactNode {
  const all = useStore(emergencies);
  const selectedId = useStore(emergencySelection);
  const selected = all?.find(({ id }) => id === selectedId);

  if (!all) return <section className="detail" />;
  return (
    <>
      <Queue
        title="Emergencies in progress"
        entries={all.map(entryOf)}
        selected={selectedId}
        onSelect={emergencySelection.select}
      />
      {selected ? (
        <Detail key={selected.id} emergency={selected} />
      ) : (
        <section className="detail empty">
          <h2>No emergency in progress</h2>
          <p>An emergency call in a group, or a private one, appears here and sounds.</p>
        </section>
      )}
      <div className="side">
        <Call emergency={selected} />
        {drill && <Trainer />}
      </div>
    </>
  );
}
