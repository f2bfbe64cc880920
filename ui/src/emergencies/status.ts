import type { Emergency } from "../api/types";
import { emergencyKind } from "../components/format";
import { promptStatus } from "../queue/prompts";
import type { Entry, Status } from "../queue/Row";

export function isSounding({ active, acknowledged_by }: Emergency): boolean {
  return active && acknowledged_by === null;
}

/** The other end was asked to end it, and has not. */
export function hasEndFailed({ active, ending }: Emergency): boolean {
  return active && Boolean(ending?.fault);
}

export function statusOf(emergency: Emergency): Status {
  const { end, ending, acknowledged_by: owner } = emergency;
  const as = (tone: Status["tone"], icon: Status["icon"], short: string): Status => ({
    tone,
    icon,
    short,
    long: `${emergencyKind(emergency)} · ${short}`,
  });
  const prompted = promptStatus(emergency, emergencyKind(emergency));
  if (prompted) return prompted;
  if (!end && owner === null)
    return { ...as("alarm", "triangle", "not acknowledged"), short: "New" };
  if (!end && ending) return as("warn", "circle", ending.fault ? "End refused" : "End pending");
  if (!end) return as("warn", "circle", `Acknowledged by ${owner}`);
  if (emergency.on_board) return as("plain", "diamond", `Ended by ${end.by}`);
  if (ending) return as("warn", "cross", "Ended here only");
  if (end.unreached.pending > 0) return as("warn", "diamond", "End pending");
  if (end.unreached.failed > 0) return as("warn", "cross", "End not told to all");
  return as("quiet", "tick", "End confirmed");
}

export function entryOf(emergency: Emergency): Entry {
  const { call } = emergency;
  return {
    id: emergency.id,
    title: emergency.name,
    remarks: [
      emergency.imminent_peril && "Imminent peril",
      emergency.active && call.talker ? `${call.talker.name} talking` : emergency.initiator_name,
    ],
    status: statusOf(emergency),
    since: emergency.since,
    closedAt: emergency.on_board ? undefined : emergency.end?.at,
  };
}
