import { type ReactNode, useRef } from "react";

import type { Schemas } from "../api/types";
import { useKeys } from "../desk/keys";
import { Field } from "./Form";

export const REASONS: Record<Schemas["Reason"], string> = {
  "false-alarm": "False alarm",
  resolved: "Resolved",
  test: "Test",
};

/** The fields that say why an alert is cancelled or an emergency ended. */
export function ReasonFields(): ReactNode {
  const reasons = useRef<HTMLFieldSetElement>(null);
  const choose = (index: number): void => {
    const input = reasons.current?.querySelectorAll("input")[index];
    input?.focus();
    input?.click();
  };
  useKeys({ 1: () => choose(0), 2: () => choose(1), 3: () => choose(2) }, "anywhere");
  return (
    <>
      <fieldset ref={reasons}>
        <legend>Reason</legend>
        {Object.entries(REASONS).map(([reason, words], index) => (
          <label key={reason} className="choice">
            <input type="radio" name="reason" value={reason} required /> {words}
            <kbd aria-hidden="true">{index + 1}</kbd>
          </label>
        ))}
      </fieldset>
      <Field label="Note (optional)" name="note" />
    </>
  );
}
