import type { ReactNode } from "react";

import { InfoDialog } from "../components/Dialog";
import { Fact } from "../components/Fact";

const KEYS = [
  ["↑ ↓", "Move through the queue"],
  ["G", "In a flood, go to the next group"],
  ["U", "Go to the oldest unacknowledged alert or emergency"],
  ["S", "Silence this desk for 30 s"],
  ["A", "Acknowledge"],
  ["N", "Add a note"],
  ["O", "Hand over to another operator"],
  ["C", "Cancel the alert; then 1, 2 or 3 for the reason, and Enter"],
  ["E", "End the emergency; then the reason, 4 to cancel its alerts too, and Enter"],
  ["L", "Close here only, when the other end has not taken the cancel"],
  ["P", "Copy the position"],
  ["T M I", "Show the timeline, the members or the signalling"],
  ["Z", "Centre the map on the alert"],
  ["H", "Raise an adhoc alert: move the map with the arrows, then Enter"],
  ["R D", "Show rejected messages, or who is signed in"],
  ["Esc", "Close a dialog"],
];

export function KeysDialog({ onClose }: { onClose: () => void }): ReactNode {
  return (
    <InfoDialog title="Keys" onClose={onClose}>
      <dl className="facts keys">
        {KEYS.map(([key, meaning]) => (
          <Fact key={key} name={<kbd>{key}</kbd>}>
            {meaning}
          </Fact>
        ))}
      </dl>
    </InfoDialog>
  );
}
