import { useEffect, useEffectEvent } from "react";

const TEXT_FIELDS = "textarea, select, input:not([type=radio], [type=checkbox])";

/**
 * Binds plain keys, named in lower case. They do nothing while someone is typing, and behind a
 * dialog unless their scope is "anywhere".
 */
export function useKeys(
  bindings: Record<string, (() => void) | false | undefined>,
  scope: "screen" | "anywhere" = "screen",
): void {
  const onKey = useEffectEvent((event: KeyboardEvent) => {
    const action = bindings[event.key.toLowerCase()];
    const typing = event.target instanceof Element && event.target.matches(TEXT_FIELDS);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    if (typing && event.key !== "Escape") return;
    if (scope === "screen" && document.querySelector("[role=dialog]")) return;
    event.preventDefault();
    // A key that is held down may move through the queue, but must not act on it.
    if (!event.repeat || event.key.startsWith("Arrow")) action();
  });
  useEffect(() => {
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}
