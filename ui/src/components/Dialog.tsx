import { type ReactNode, useEffect, useId, useRef } from "react";
import { createPortal } from "react-dom";

import { useKeys } from "../desk/keys";

interface Props {
  title: string;
  onClose: () => void;
  children: ReactNode;
}

/** Covers the work area only. A modal <dialog> would put the banner out of reach too. */
export function Dialog({ title, onClose, children }: Props): ReactNode {
  const box = useRef<HTMLDivElement>(null);
  const titleId = useId();
  useKeys({ escape: onClose }, "anywhere");

  useEffect(() => {
    const [opener, behind] = [document.activeElement, document.querySelector("main")];
    behind?.setAttribute("inert", "");
    (box.current?.querySelector<HTMLElement>("[data-focus]") ?? box.current)?.focus();
    return () => {
      if (!document.querySelector("[role=dialog]")) behind?.removeAttribute("inert");
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);

  return createPortal(
    <div className="backdrop">
      <div className="dialog" role="dialog" aria-labelledby={titleId} tabIndex={-1} ref={box}>
        <h2 id={titleId}>{title}</h2>
        {children}
      </div>
    </div>,
    document.querySelector(".work") ?? document.body,
  );
}

export function CloseButton({ onClose, label }: { onClose: () => void; label: string }): ReactNode {
  return (
    <button type="button" onClick={onClose}>
      {label} <kbd aria-hidden="true">Esc</kbd>
    </button>
  );
}

export function InfoDialog({ title, onClose, children }: Props): ReactNode {
  return (
    <Dialog title={title} onClose={onClose}>
      {children}
      <div className="buttons">
        <CloseButton onClose={onClose} label="Close" />
      </div>
    </Dialog>
  );
}
