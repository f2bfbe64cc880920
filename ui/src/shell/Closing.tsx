import type { ReactNode } from "react";

import { tellWindow, windowState } from "../desk/window";
import { useStore } from "../live/store";
import { Dialog } from "../parts/Dialog";

export function Closing(): ReactNode {
  if (!useStore(windowState).closing) return null;
  const stay = (): void => tellWindow("stay_open");
  return (
    <Dialog title="Stop Tocsin?" onClose={stay}>
      <p>
        The engine runs inside this window. Once it is closed, no alert reaches any member or any
        desk.
      </p>
      <div className="buttons">
        <button className="primary" onClick={stay} data-focus>
          Keep running
        </button>
        <button onClick={() => tellWindow("quit")}>Stop and close</button>
      </div>
    </Dialog>
  );
}
