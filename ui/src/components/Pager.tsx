import type { ReactNode } from "react";

interface Props {
  skipped: number;
  size: number;
  total: number;
  onSkip: (skip: number) => void;
}

export function Pager({ skipped, size, total, onSkip }: Props): ReactNode {
  if (total <= size && skipped === 0) return null;
  const number = (value: number): string => value.toLocaleString("en");
  return (
    <div className="toolbar pager">
      <button disabled={skipped === 0} onClick={() => onSkip(Math.max(0, skipped - size))}>
        Previous
      </button>
      <span>
        {number(skipped + 1)} to {number(Math.min(total, skipped + size))} of {number(total)}
      </span>
      <button disabled={skipped + size >= total} onClick={() => onSkip(skipped + size)}>
        Next
      </button>
    </div>
  );
}
