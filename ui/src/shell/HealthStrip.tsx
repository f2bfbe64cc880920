import { type ReactNode, useState } from "react";

import type { Schemas } from "../api/types";
import { useKeys } from "../desk/keys";
import { soundFault, testTone } from "../desk/sound";
import { useNow } from "../live/clock";
import { engineLost, status } from "../live/feed";
import { useStore } from "../live/store";
import { count } from "../components/format";
import { Icon } from "../components/Icon";
import { Elapsed } from "../components/Time";
import { DesksDialog } from "./DesksDialog";
import { KeysDialog } from "./KeysDialog";
import { RejectedDialog } from "./RejectedDialog";

/** How long a rejected message or a fault on a link keeps its colour. */
const RECENT_MS = 5 * 60_000;

function Item({ ok, children }: { ok: boolean; children: ReactNode }): ReactNode {
  return (
    <span className={ok ? "item" : "item warn"}>
      <Icon name={ok ? "tick" : "cross"} /> {children}
    </span>
  );
}

function Service({
  name,
  health,
  note,
}: {
  name: string;
  health: Schemas["Part"];
  note?: string;
}): ReactNode {
  return (
    <Item ok={health.state === "up"}>
      {name}
      {health.state === "up" && note && ` ${note}`}
      {health.state === "unknown" && " not heard from"}
      {health.state === "down" && (
        <>
          {" "}
          down for <Elapsed since={health.since} />: {health.cause}
        </>
      )}
    </Item>
  );
}

function RadioLink({ radio }: { radio: Schemas["Radio"] }): ReactNode {
  const { system, link, detail, faults, last_fault, last_fault_at } = radio;
  const isRecent = useNow() - Date.parse(last_fault_at ?? "") < RECENT_MS;
  return (
    <span title={last_fault ? `${count(faults, "fault")}. The last: ${last_fault}` : undefined}>
      <Service
        name={system.toUpperCase()}
        health={link}
        note={detail ? `· ${detail}` : undefined}
      />
      {isRecent && (
        <span className="warn">
          {" "}
          · {count(faults, "fault")}: {last_fault}
        </span>
      )}
    </span>
  );
}

export function HealthStrip(): ReactNode {
  const lost = useStore(engineLost);
  const reported = useStore(status)?.health;
  const health = lost ? undefined : reported;
  const fault = useStore(soundFault);
  const now = useNow();
  const [dialog, setDialog] = useState<"keys" | "rejected" | "desks">();
  const close = (): void => setDialog(undefined);
  useKeys({
    "?": () => setDialog("keys"),
    r: () => setDialog("rejected"),
    d: () => setDialog("desks"),
  });

  return (
    <footer className="health" aria-label="Health">
      <Item ok={!lost}>{lost ? "Engine lost" : "Engine"}</Item>
      {health && (
        <>
          <Service
            name="MCPTT core"
            health={health.core}
            note={`${health.core_round_trip_ms} ms`}
          />
          {health.radios.map((radio) => (
            <RadioLink key={radio.system} radio={radio} />
          ))}
          <Service name="Storage" health={health.storage} />
          {health.directory_users === 0 && <Item ok={false}>Directory empty</Item>}
          {health.warnings.map(({ kind, text }) => (
            <Item key={kind} ok={false}>
              {text}
            </Item>
          ))}
        </>
      )}
      <Item ok={!fault}>
        {fault ? "Sound off" : "Sound"} ·{" "}
        <button className="link" onClick={testTone}>
          Test
        </button>
      </Item>
      {health?.last_rejected_at && (
        <Item ok={now - Date.parse(health.last_rejected_at) > RECENT_MS}>
          <button className="link" onClick={() => setDialog("rejected")}>
            {count(health.rejected, "message")} rejected
          </button>
        </Item>
      )}
      <span className="spacer" />
      <span>
        {health && (
          <>
            <button className="link" onClick={() => setDialog("desks")}>
              {count(health.desks, "desk")} signed in
            </button>
            {" · "}
          </>
        )}
        <button className="link" onClick={() => setDialog("keys")}>
          ? for keys
        </button>
      </span>
      {dialog === "desks" && <DesksDialog onClose={close} />}
      {dialog === "keys" && <KeysDialog onClose={close} />}
      {dialog === "rejected" && <RejectedDialog version={health?.rejected} onClose={close} />}
    </footer>
  );
}
