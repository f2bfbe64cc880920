import type { ReactNode } from "react";

import { invokeWindow, windowState } from "../desk/window";
import { useStore } from "../live/store";
import { Dialog } from "../components/Dialog";

export function QuitDialog(): ReactNode {
  const { closing, remote } = useStore(windowState);
  if (!closing) return null;
  const stay = (): void => invokeWindow("stay_open");
  return (
    <Dialog title={remote ? "Close this desk?" : "Stop Tocsin?"} onClose={stay}>
      <p>
        {remote
          ? "The engine goes on, but this desk no longer shows or sounds any alert."
          : "The engine runs inside this window. Once it is closed, no alert reaches any member or any desk."}
      </p>
      <div className="buttons">
        <button className="primary" onClick={stay} data-focus>
          Keep running
        </button>
        <button onClick={() => invokeWindow("quit")}>{remote ? "Close" : "Stop and close"}</button>
      </div>
    </Dialog>
  );
}
