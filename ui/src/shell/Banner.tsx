import { type ReactNode, useEffect } from "react";

import { isSounding, titleOf } from "../alerts/status";
import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import type { Alert, Emergency, Operator } from "../api/types";
import { desk } from "../desk/session";
import { soundFault } from "../desk/sound";
import { isSounding as isEmergencySounding } from "../emergencies/status";
import { alerts, emergencies, engineLost, status } from "../live/feed";
import { useStore } from "../live/store";
import { KeyButton } from "../components/KeyButton";
import { count } from "../components/format";
import { Icon } from "../components/Icon";
import { Elapsed } from "../components/Time";
import { isPromptFor, type Owned } from "../queue/prompts";
import { showAlert, showEmergency } from "../desk/navigation";

interface Pending {
  item: Owned;
  since: string;
  who: string;
  show: () => void;
}

/** Incidents that are unacknowledged or prompt this operator, oldest first. */
function pending(all: Alert[], board: Emergency[], me?: Operator | null): Pending[] {
  const found = [
    ...all
      .filter((item) => isSounding(item) || isPromptFor(item, me))
      .map((item) => ({
        item,
        since: item.raised_at,
        who: titleOf(item),
        show: () => showAlert(item.id),
      })),
    ...board
      .filter((item) => isEmergencySounding(item) || isPromptFor(item, me))
      .map((item) => ({
        item,
        since: item.since,
        who: `call by ${item.initiator_name}`,
        show: () => showEmergency(item.id),
      })),
  ];
  return found.sort((a, b) => Date.parse(a.since) - Date.parse(b.since));
}

function alarmText(sounding: Pending[]): string {
  const countOf = (matches: (item: Owned) => boolean): number =>
    sounding.filter(({ item }) => matches(item)).length;
  const counts: [number, string][] = [
    [countOf((item) => item.acknowledged_by === null), "unacknowledged"],
    [countOf((item) => item.prompt === "escalated"), "escalated"],
    [countOf((item) => item.prompt === "handed-over"), "handed to you"],
    [countOf((item) => item.prompt === "reminder"), "still yours"],
  ];
  return counts.flatMap(([number, words]) => (number > 0 ? `${number} ${words}` : [])).join(" · ");
}

function idleText(all: Alert[], board: Emergency[]): string {
  const open = all.filter(({ cancel }) => !cancel).length;
  const ongoing = board.filter(({ active }) => active).length;
  const words = [
    open > 0 && count(open, "open alert"),
    ongoing > 0 && `${ongoing} ${ongoing > 1 ? "emergencies" : "emergency"} in progress`,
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

  const sounding = pending(all ?? [], board, useStore(desk)?.operator);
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
            <Icon name="triangle" /> {alarmText(sounding)}
          </>
        )}
        {!oldest && (lost || !all ? "Waiting for the engine" : idleText(all, board))}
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
          <Icon name="cross" /> No sound: {fault}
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
