import { type ComponentProps, type ReactNode, useId } from "react";

import { useAction } from "../api/hooks";
import { Icon } from "./Icon";

export function Problem({ text }: { text: string | undefined }): ReactNode {
  if (!text) return null;
  return (
    <p className="problem" role="alert">
      <Icon name="cross" /> {text}
    </p>
  );
}

interface Props {
  submit: string;
  onSubmit: (fields: Record<string, string>) => Promise<unknown>;
  beside?: ReactNode;
  children: ReactNode;
}

/** A form that shows its request as pending, and keeps what was typed if it fails. */
export function Form({ submit, onSubmit, beside, children }: Props): ReactNode {
  const { busy, error, run } = useAction();
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const fields = Object.fromEntries(new FormData(event.currentTarget));
        run(() => onSubmit(fields as Record<string, string>));
      }}
    >
      {children}
      <Problem text={error} />
      <div className="buttons">
        <button className="primary" aria-disabled={busy}>
          {busy ? "Sending…" : submit}
        </button>
        {beside}
      </div>
    </form>
  );
}

export function Field({
  label,
  hint,
  ...input
}: { label: string; hint?: string } & ComponentProps<"input">): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <input id={id} autoComplete="off" aria-describedby={hint && `${id}-hint`} {...input} />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

/** `options` has each value's label. */
export function Select({
  label,
  options,
  ...select
}: { label: string; options: Record<string, string> } & ComponentProps<"select">): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} {...select}>
        {Object.entries(options).map(([value, words]) => (
          <option key={value} value={value}>
            {words}
          </option>
        ))}
      </select>
    </div>
  );
}

export function Search({
  label = "Search",
  value,
  onText,
}: {
  label?: string;
  value: string;
  onText: (text: string) => void;
}): ReactNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onChange={(event) => onText(event.target.value)}
    />
  );
}
