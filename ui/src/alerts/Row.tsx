import type { ReactNode } from "react";

import type { Alert } from "../api/types";
import { Shape } from "../parts/Shape";
import { Elapsed, Stamp } from "../parts/Time";
import { select } from "./selection";
import { standing } from "./standing";

export function Row({ alert, selected }: { alert: Alert; selected: boolean }): ReactNode {
  const { tone, shape, short } = standing(alert);
  return (
    <button
      className="row"
      data-tone={tone}
      aria-current={selected}
      onClick={() => select(alert.id)}
    >
      <Shape name={shape} />
      <span className="line">
        <span>{alert.user_name}</span>
        {alert.cancel && !alert.in_queue ? (
          <Stamp at={alert.cancel.at} />
        ) : (
          <Elapsed since={alert.raised_at} />
        )}
      </span>
      <span className="line small">
        <span className="quiet">
          {alert.group_name ?? "No group"}
          {alert.radio && ` · ${alert.radio.split(":")[0]!.toUpperCase()}`}
          {alert.adhoc &&
            !alert.remote &&
            alert.active &&
            ` · ${alert.adhoc.taking_part} taking part`}
          {alert.presses > 1 && ` · pressed ${alert.presses} times`}
        </span>
        <span className="toned">{short}</span>
      </span>
    </button>
  );
}
