// An alert's status, as the queue and the detail show it.

import type { Alert } from "../api/types";
import { promptStatus } from "../queue/prompts";
import type { Entry, Status } from "../queue/Row";

export function isSounding(alert: Alert): boolean {
  return !alert.cancel && alert.acknowledged_by === null;
}

/** The system that controls the group was asked to cancel, and has not. */
export function hasCancelFailed({ active, remote }: Alert): boolean {
  return active && remote?.state === "initiated" && remote.cancel_asked_by !== null;
}

export function titleOf({ test, user_name }: Alert): string {
  return test ? `TEST · ${user_name}` : user_name;
}

export function statusOf(alert: Alert): Status {
  const { cancel, refusal, remote, acknowledged_by: owner } = alert;
  const real = refusal ? "Refused alert" : alert.adhoc ? "Adhoc alert" : "Emergency alert";
  const kind = alert.test ? "Test alert" : real;
  const prompted = promptStatus(alert, kind);
  if (prompted) return prompted;
  if (!cancel && owner === null) {
    const short = refusal ? "Refused" : "New";
    return { tone: "alarm", icon: "triangle", short, long: `${kind} · not acknowledged` };
  }
  if (!cancel && !refusal && remote?.cancel_asked_by) {
    const short = hasCancelFailed(alert) ? "Cancel failed" : "Cancel pending";
    return { tone: "warn", icon: "circle", short, long: `${kind} · ${short}` };
  }
  if (!cancel) {
    const short = `${refusal ? "Refused, with" : "Acknowledged by"} ${owner}`;
    return { tone: "warn", icon: "circle", short, long: `${kind} · acknowledged by ${owner}` };
  }
  if (alert.in_queue) {
    const short = `Cancelled by ${cancel.by}`;
    return { tone: "plain", icon: "diamond", short, long: `${short} · not yet seen` };
  }
  const closed = (tone: Status["tone"], icon: Status["icon"], short: string): Status => ({
    tone,
    icon,
    short,
    long: `Closed · ${short}`,
  });
  if (!refusal && remote?.state === "initiated") return closed("warn", "cross", "Closed here only");
  if (cancel.unreached.pending > 0 || alert.radios.some(({ sent }) => !sent))
    return closed("warn", "diamond", "Cancel pending");
  if (cancel.unreached.failed > 0) return closed("warn", "cross", "Cancel failed");
  return closed("quiet", "tick", refusal ? "Nobody to tell" : "Cancel confirmed");
}

export function entryOf(alert: Alert): Entry {
  const { adhoc, presses } = alert;
  return {
    id: alert.id,
    title: titleOf(alert),
    group: alert.group_name ?? "No group",
    remarks: [
      alert.group_name ?? "No group",
      alert.radio?.split(":")[0]?.toUpperCase(),
      adhoc && !alert.remote && alert.active && `${adhoc.taking_part} taking part`,
      presses > 1 && `pressed ${presses} times`,
    ],
    status: statusOf(alert),
    since: alert.raised_at,
    closedAt: alert.in_queue ? undefined : alert.cancel?.at,
  };
}
