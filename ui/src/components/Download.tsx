import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { save } from "../api/transport";
import { Problem } from "./Form";

interface Props {
  path: string;
  children: ReactNode;
  forbidden?: string | false;
}

export function Download({ path, children, forbidden }: Props): ReactNode {
  const [place, setPlace] = useState<string>();
  const { busy, error, run } = useAction();
  return (
    <>
      <button
        type="button"
        aria-disabled={busy || Boolean(forbidden)}
        title={forbidden || undefined}
        onClick={forbidden ? undefined : () => run(() => save(path).then(setPlace))}
      >
        {children}
      </button>
      {place && (
        <span className="quiet small" role="status">
          Saved as {place}
        </span>
      )}
      <Problem text={error} />
    </>
  );
}
