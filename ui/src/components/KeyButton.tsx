import type { ReactNode } from "react";

import { useKeys } from "../desk/keys";

interface Props {
  children: ReactNode;
  onPress: () => void;
  hotkey: string;
  scope?: "anywhere";
  /** Why it cannot be used now. It keeps its place and its focus. */
  unavailable?: string | false;
  className?: string;
}

/** A button with a hotkey, which it shows. */
export function KeyButton(props: Props): ReactNode {
  const { children, onPress, hotkey, scope, unavailable, className } = props;
  useKeys({ [hotkey.toLowerCase()]: !unavailable && onPress }, scope);
  return (
    <button
      type="button"
      className={className}
      onClick={unavailable ? undefined : onPress}
      aria-disabled={Boolean(unavailable)}
      aria-keyshortcuts={hotkey}
      title={unavailable || undefined}
    >
      {children} <kbd aria-hidden="true">{hotkey}</kbd>
    </button>
  );
}
