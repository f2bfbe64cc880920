// The state of the desktop window. In a browser it never changes.

import { Channel, invoke } from "@tauri-apps/api/core";

import { inWindow } from "../api/transport";
import { Store } from "../live/store";

interface WindowState {
  unacknowledged: number;
  sound_fault: string | null;
  closing: boolean;
  /** The engine runs elsewhere. */
  remote: boolean;
}

export const windowState = new Store<WindowState>({
  unacknowledged: 0,
  sound_fault: null,
  closing: false,
  remote: false,
});

if (inWindow) {
  void invoke("watch_window", { states: new Channel<WindowState>((s) => windowState.set(s)) });
}

export function invokeWindow(command: "test_tone" | "stay_open" | "quit"): void {
  void invoke(command);
}
