// An alert or an emergency may call on its owner, or on the supervisors.

import type { Alert, Operator } from "../api/types";
import type { Standing } from "./Row";

export type Owned = Pick<Alert, "acknowledged_by" | "prompt">;

export function isOwner({ acknowledged_by }: Owned, operator?: Operator | null): boolean {
  return acknowledged_by?.toLowerCase() === (operator?.name.toLowerCase() ?? "");
}

export function callsOn(item: Owned, operator?: Operator | null): boolean {
  const isForSupervisors = item.prompt === "escalated" && operator?.role !== "dispatcher";
  return item.prompt !== null && (isOwner(item, operator) || isForSupervisors);
}

export function promptStanding(
  { prompt, acknowledged_by: owner }: Owned,
  kind: string,
): Standing | undefined {
  if (!prompt) return undefined;
  const short = {
    reminder: `Reminding ${owner}`,
    "handed-over": `Handed to ${owner}`,
    escalated: "Escalated",
  }[prompt];
  const silent = owner ? `${owner} has not answered` : "not acknowledged";
  const long = `${kind} · ${prompt === "escalated" ? `escalated, ${silent}` : short}`;
  return { tone: prompt === "escalated" ? "alarm" : "warn", shape: "triangle", short, long };
}
