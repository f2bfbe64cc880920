import type { Emergency } from "../api/types";
import { promptStanding } from "../queue/prompts";
import type { Entry, Standing } from "../queue/Row";

export function isSounding({ active, acknowledged_by }: Emergency): boolean {
  return active && acknowledged_by === null;
}

export function kindOf({ imminent_peril, to }: Emergency): string {
  return imminent_peril ? "Imminent peril" : to ? "Private emergency" : "Emergency";
}

/** The other end was asked to end it, and has not. */
export function hasEndFailed({ active, ending }: Emergency): boolean {
  return active && Boolean(ending?.fault);
}

export function standing(emergency: Emergency): Standing {
  const { end, ending, acknowledged_by: owner } = emergency;
  const as = (tone: Standing["tone"], shape: Standing["shape"], short: string): Standing => ({
    tone,
    shape,
    short,
    long: `${kindOf(emergency)} · ${short}`,
  });
  const prompted = promptStanding(emergency, kindOf(emergency));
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
    standing: standing(emergency),
    since: emergency.since,
    closedAt: emergency.on_board ? undefined : emergency.end?.at,
  };
}
