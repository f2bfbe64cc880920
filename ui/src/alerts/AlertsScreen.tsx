import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Alert, Schemas } from "../api/types";
import { Pane } from "../components/Pane";
import { useForbidden } from "../desk/session";
import { Trainer } from "../drill/Trainer";
import { useNow } from "../live/clock";
import { alerts, status } from "../live/feed";
import { useStore } from "../live/store";
import { Queue } from "../queue/Queue";
import type { Entry } from "../queue/Row";
import { open } from "../desk/navigation";
import { AlertMap } from "./AlertMap";
import { Detail } from "./Detail";
import { alertSelection } from "../desk/selection";
import { entryOf } from "./status";

const entries = new WeakMap<Alert, Entry>();

/** An update changes only a few of thousands of alerts. */
function cachedEntryOf(alert: Alert): Entry {
  if (!entries.has(alert)) entries.set(alert, entryOf(alert));
  return entries.get(alert)!;
}

export function AlertsScreen(props: { adhocOnly: boolean; drill: boolean }): ReactNode {
  const { adhocOnly, drill } = props;
  const all = useStore(alerts);
  const selectedId = useStore(alertSelection);
  const listed = (adhocOnly ? all?.filter((alert) => alert.adhoc) : all) ?? [];
  const selected = listed.find((alert) => alert.id === selectedId);
  // Other units move without the alert changing, so this is fetched each second.
  const around = useResource<Schemas["Surroundings"]>(
    selected && `/api/alerts/${selected.id}/surroundings`,
    useNow(),
  ).data;

  if (!all) return <section className="detail" />;
  return (
    <>
      <Queue
        title={adhocOnly ? "Adhoc groups" : "Open alerts"}
        entries={listed.map(cachedEntryOf)}
        selected={selectedId}
        onSelect={alertSelection.select}
      />
      {selected ? (
        <Pane key={selected.id} name="The detail of this alert">
          <Detail alert={selected} nearest={around?.nearest} />
        </Pane>
      ) : (
        <NothingOpen adhocOnly={adhocOnly} />
      )}
      <div className="side">
        <Pane name="The map">
          <AlertMap alerts={listed} selected={selected} around={around} />
        </Pane>
        <Pane name="The trainer's panel">{drill && <Trainer />}</Pane>
      </div>
    </>
  );
}

function NothingOpen({ adhocOnly }: { adhocOnly: boolean }): ReactNode {
  const users = useStore(status)?.health.directory_users;
  const forbidden = useForbidden("admin");
  if (users === 0) {
    return (
      <section className="detail empty">
        <h2>The directory is empty</h2>
        <p>
          Until it has users and groups, every alert is refused. An admin loads them here, or with:
        </p>
        <code>tocsin import users.csv groups.csv members.csv</code>
        {!forbidden && (
          <button className="primary" onClick={() => open("Admin")}>
            Set Tocsin up
          </button>
        )}
      </section>
    );
  }
  return (
    <section className="detail empty">
      <h2>{adhocOnly ? "No adhoc group" : "No open alerts"}</h2>
      <p>
        {adhocOnly
          ? "To alert whoever is near a place, press Adhoc alert on the map."
          : "A new one appears here and sounds. To check the speaker, press Test below."}
      </p>
    </section>
  );
}
