import { type ReactNode, useEffect } from "react";

import { isSounding } from "../alerts/standing";
import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import { soundFault } from "../desk/sound";
import { alerts, engineLost, status } from "../live/feed";
import { useStore } from "../live/store";
import { KeyButton } from "../parts/Button";
import { count } from "../parts/format";
import { Shape } from "../parts/Shape";
import { Elapsed } from "../parts/Time";

/** Always there and always the same height, so that a new alert moves nothing. */
export function Banner({
  drill,
  onShow,
}: {
  drill: boolean;
  onShow: (id: number) => void;
}): ReactNode {
  const all = useStore(alerts);
  const lost = useStore(engineLost);
  const fault = useStore(soundFault);
  const silencedFor = useStore(status)?.alarm.silenced_s ?? 0;
  const silence = useAction();

  const sounding = all?.filter(isSounding) ?? [];
  const open = all?.filter((alert) => !alert.cancel).length ?? 0;
  const oldest = sounding[0];
  useEffect(() => {
    const prefix = sounding.length > 0 ? `(${sounding.length}) ` : "";
    document.title = `${prefix}Tocsin${drill ? " (drill)" : ""}`;
  }, [sounding.length, drill]);

  const calm = open > 0 ? `${count(open, "open alert")}, all acknowledged` : "No open alerts";
  return (
    <section className={oldest ? "banner alarm" : "banner"} aria-label="Alarm">
      <strong role="alert">
        {oldest && (
          <>
            <Shape name="triangle" /> {sounding.length} unacknowledged
          </>
        )}
        {!oldest && (lost || !all ? "Waiting for the engine" : calm)}
      </strong>
      {oldest && (
        <KeyButton className="link oldest" hotkey="U" onPress={() => onShow(oldest.id)}>
          <span>
            oldest <Elapsed since={oldest.raised_at} />, {oldest.user_name}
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
