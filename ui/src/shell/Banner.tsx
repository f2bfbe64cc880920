import { type ReactNode, useEffect } from "react";

import { isSounding } from "../alerts/standing";
import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import type { Alert, Emergency } from "../api/types";
import { soundFault } from "../desk/sound";
import { isSounding as isEmergencySounding } from "../emergencies/standing";
import { alerts, emergencies, engineLost, status } from "../live/feed";
import { useStore } from "../live/store";
import { KeyButton } from "../parts/Button";
import { count } from "../parts/format";
import { Shape } from "../parts/Shape";
import { Elapsed } from "../parts/Time";
import { showAlert, showEmergency } from "./screens";

interface Call {
  since: string;
  who: string;
  show: () => void;
}

/** What nobody has acknowledged, oldest first. */
function unacknowledged(all: Alert[], board: Emergency[]): Call[] {
  const calls = [
    ...all.filter(isSounding).map(({ id, raised_at, user_name }) => ({
      since: raised_at,
      who: user_name,
      show: () => showAlert(id),
    })),
    ...board.filter(isEmergencySounding).map(({ id, since, initiator_name }) => ({
      since,
      who: `call by ${initiator_name}`,
      show: () => showEmergency(id),
    })),
  ];
  return calls.sort((a, b) => Date.parse(a.since) - Date.parse(b.since));
}

function calm(all: Alert[], board: Emergency[]): string {
  const open = all.filter(({ cancel }) => !cancel).length;
  const going = board.filter(({ active }) => active).length;
  const words = [
    open > 0 && count(open, "open alert"),
    going > 0 && `${going} ${going > 1 ? "emergencies" : "emergency"} in progress`,
  ].filter(Boolean);
  return words.length > 0 ? `${words.join(" and ")}, all acknowledged` : "No open alerts";
}

/** Always there and always the same height, so that a new alert moves nothing. */
export function Banner({ drill }: { drill: boolean }): ReactNode {
  const all = useStore(alerts);
  const board = useStore(emergencies) ?? [];
  const lost = useStore(engineLost);
  const fault = useStore(soundFault);
  const silencedFor = useStore(status)?.alarm.silenced_s ?? 0;
  const silence = useAction();

  const sounding = unacknowledged(all ?? [], board);
  const oldest = sounding[0];
  useEffect(() => {
    const prefix = sounding.length > 0 ? `(${sounding.length}) ` : "";
    document.title = `${prefix}Tocsin${drill ? " (drill)" : ""}`;
  }, [sounding.length, drill]);

  return (
    <section className={oldest ? "banner alarm" : "banner"} aria-label="Alarm">
      <strong role="alert">
        {oldest && (
          <>
            <Shape name="triangle" /> {sounding.length} unacknowledged
          </>
        )}
        {!oldest && (lost || !all ? "Waiting for the engine" : calm(all, board))}
      </strong>
      {oldest && (
        <KeyButton className="link oldest" hotkey="U" onPress={oldest.show}>
          <span>
            oldest <Elapsed since={oldest.since} />, {oldest.who}
          </span>
        </KeyButton>
      )}
      <span className="spacer" />
      {fault && (
        <span className="muted-speaker">
          <Shape name="cross" /> No sound: {fault}
        </span>
      )}
      <KeyButton
        className="silence"
        hotkey="S"
        scope="anywhere"
        unavailable={!oldest && "Nothing is sounding"}
        onPress={() => silence.run(() => request("POST", "/api/desk/silence"))}
      >
        {oldest && silencedFor > 0 ? `Silenced, ${silencedFor} s` : "Silence 30 s"}
      </KeyButton>
    </section>
  );
}
