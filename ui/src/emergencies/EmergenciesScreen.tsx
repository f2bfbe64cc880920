import type { ReactNode } from "react";

import { Pane } from "../components/Pane";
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
        <Pane key={selected.id} name="The detail of this emergency">
          <Detail emergency={selected} />
        </Pane>
      ) : (
        <section className="detail empty">
          <h2>No emergency in progress</h2>
          <p>An emergency call in a group, or a private one, appears here and sounds.</p>
        </section>
      )}
      <div className="side">
        <Pane name="The view of the call">
          <Call emergency={selected} />
        </Pane>
        <Pane name="The trainer's panel">{drill && <Trainer />}</Pane>
      </div>
    </>
  );
}
