import type { ReactNode } from "react";

import { alerts, status } from "../live/feed";
import { useStore } from "../live/store";
import { Detail } from "./Detail";
import { Queue } from "./Queue";
import { selection } from "./selection";

export function AlertsScreen(): ReactNode {
  const all = useStore(alerts);
  const selectedId = useStore(selection);
  const selected = all?.find((alert) => alert.id === selectedId);
  if (!all) return <section className="detail" />;
  return (
    <>
      <Queue alerts={all} selected={selectedId} />
      {selected ? <Detail key={selected.id} alert={selected} /> : <NothingOpen />}
    </>
  );
}

function NothingOpen(): ReactNode {
  const users = useStore(status)?.health.directory_users;
  return (
    <section className="detail empty">
      {users === 0 ? (
        <>
          <h2>The directory is empty</h2>
          <p>Until it has users and groups, every alert is refused. Load them with:</p>
          <code>tocsin import users.csv groups.csv members.csv</code>
        </>
      ) : (
        <>
          <h2>No open alerts</h2>
          <p>A new one appears here and sounds. To check the speaker, press Test below.</p>
        </>
      )}
    </section>
  );
}
