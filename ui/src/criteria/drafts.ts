import type { Criterion } from "../api/types";
import { Store } from "../live/store";
import type { Rule } from "./rule";

export interface Draft {
  name: string;
  rule: Rule;
  /** The version that it began from, and 0 for a new criterion. */
  base: number;
}

/** The key of the criterion that has not been saved yet. */
export const NEW = "";

/** Unsaved edits outlive the screen, so that answering an alert loses none of them. */
export const drafts = new Store<Record<string, Draft | undefined>>({});
export const openCriterion = new Store("default");

export function setDraft(key: string, draft: Draft | undefined): void {
  drafts.set({ ...drafts.get(), [key]: draft });
}

export function draftOf(saved: Criterion | undefined): Draft {
  if (!saved) return { name: "", rule: { all: [{ within_m: 500 }] }, base: 0 };
  return { name: saved.name, rule: saved.rule as Rule, base: saved.version };
}

export function pathOf(name: string): string {
  return `/api/criteria/${encodeURIComponent(name)}`;
}
