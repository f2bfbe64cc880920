// Reminders, hand-overs and escalations, which prompt the owner or the supervisors.

import type { Alert, Operator } from "../api/types";
import type { Status } from "./Row";

export type Owned = Pick<Alert, "acknowledged_by" | "prompt" | "revision">;

export function isOwner({ acknowledged_by }: Owned, operator?: Operator | null): boolean {
  return acknowledged_by?.toLowerCase() === (operator?.name.toLowerCase() ?? "");
}

export function isPromptFor(item: Owned, operator?: Operator | null): boolean {
  const isForSupervisors = item.prompt === "escalated" && operator?.role !== "dispatcher";
  return item.prompt !== null && (isOwner(item, operator) || isForSupervisors);
}

export function promptStatus(
  { prompt, acknowledged_by: owner }: Owned,
  kind: string,
): Status | undefined {
  if (!prompt) return undefined;
  const short = {
    reminder: `Reminding ${owner}`,
    "handed-over": `Handed to ${owner}`,
    escalated: "Escalated",
  }[prompt];
  const silent = owner ? `${owner} has not answered` : "not acknowledged";
  const long = `${kind} · ${prompt === "escalated" ? `escalated, ${silent}` : short}`;
  return { tone: prompt === "escalated" ? "alarm" : "warn", icon: "triangle", short, long };
}
