import type { ReactNode } from "react";

import { useNow } from "../live/clock";
import { age, clockTime, elapsed } from "./format";

export function Elapsed({ since }: { since: string }): ReactNode {
  return <time dateTime={since}>{elapsed(since, useNow())}</time>;
}

export function Age({ since }: { since: string }): ReactNode {
  return <time dateTime={since}>{age(since, useNow())} old</time>;
}

export function Timestamp({ at }: { at: string }): ReactNode {
  return (
    <time dateTime={at} title={new Date(at).toLocaleString()}>
      {clockTime(at)}
    </time>
  );
}

export function Clock(): ReactNode {
  return <time className="clock">{clockTime(useNow())}</time>;
}
