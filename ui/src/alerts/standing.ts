// The two facts about an alert, active and acknowledged, as a colour, a shape and words.

import type { Alert, Schemas } from "../api/types";
import type { ShapeName } from "../parts/Shape";

export interface Standing {
  tone: "alarm" | "warn" | "plain" | "quiet";
  shape: ShapeName;
  /** For a row of the queue. */
  short: string;
  /** For the head of the detail. */
  long: string;
}

export const REASONS: Record<Schemas["Reason"], string> = {
  "false-alarm": "False alarm",
  resolved: "Resolved",
  test: "Test",
};

export function isSounding(alert: Alert): boolean {
  return !alert.cancel && alert.acknowledged_by === null;
}

/** The system that controls the group was asked to cancel, and has not. */
export function hasCancelFailed({ active, remote }: Alert): boolean {
  return active && remote?.state === "initiated" && remote.cancel_asked_by !== null;
}

export function standing(alert: Alert): Standing {
  const { cancel, refusal, remote, acknowledged_by: owner } = alert;
  const kind = refusal ? "Refused alert" : alert.adhoc ? "Adhoc alert" : "Emergency alert";
  if (!cancel && owner === null) {
    const short = refusal ? "Refused" : "New";
    return { tone: "alarm", shape: "triangle", short, long: `${kind} · not acknowledged` };
  }
  if (!cancel && !refusal && remote?.cancel_asked_by) {
    const short = hasCancelFailed(alert) ? "Cancel failed" : "Cancel pending";
    return { tone: "warn", shape: "circle", short, long: `${kind} · ${short}` };
  }
  if (!cancel) {
    const short = `${refusal ? "Refused, with" : "Acknowledged by"} ${owner}`;
    return { tone: "warn", shape: "circle", short, long: `${kind} · acknowledged by ${owner}` };
  }
  if (alert.in_queue) {
    const short = `Cancelled by ${cancel.by}`;
    return { tone: "plain", shape: "diamond", short, long: `${short} · not yet seen` };
  }
  const closed = (tone: Standing["tone"], shape: ShapeName, short: string): Standing => ({
    tone,
    shape,
    short,
    long: `Closed · ${short}`,
  });
  if (!refusal && remote?.state === "initiated") return closed("warn", "cross", "Closed here only");
  if (cancel.unreached.pending > 0 || alert.radios.some(({ sent }) => !sent))
    return closed("warn", "diamond", "Cancel pending");
  if (cancel.unreached.failed > 0) return closed("warn", "cross", "Cancel failed");
  return closed("quiet", "tick", refusal ? "Nobody to tell" : "Cancel confirmed");
}
