import { type ReactNode, useState } from "react";

import { RaiseDialog } from "../adhoc/RaiseDialog";
import type { Alert, Position, Schemas } from "../api/types";
import { useKeys } from "../desk/keys";
import { MapView } from "../map/MapView";
import { type Mark, shapeMarks } from "../map/marks";
import { KeyButton } from "../parts/Button";
import { select } from "./selection";
import { standing } from "./standing";

/** In a flood, the oldest alerts and the selected one. The queue has them all. */
const MOST_DRAWN = 300;

interface Props {
  alerts: Alert[];
  selected?: Alert;
  around?: Schemas["Surroundings"];
}

function alertMarks(alert: Alert, selected: boolean): Mark[] {
  const { id, position, position_accuracy_m: radius_m, user_name: label } = alert;
  if (!position) return [];
  const { tone, shape } = standing(alert);
  const look = `alert ${shape} tone-${tone}${selected ? " selected" : ""}`;
  const pin: Mark = { key: `${id}`, kind: "pin", look, position, label, onClick: () => select(id) };
  if (!radius_m) return [pin];
  const accuracy = `accuracy tone-${tone}`;
  return [pin, { key: `${id}`, kind: "circle", look: accuracy, centre: position, radius_m }];
}

export function AlertMap({ alerts, selected, around }: Props): ReactNode {
  const [raising, setRaising] = useState<"picking" | Position>();
  const [centrings, setCentrings] = useState(0);
  const stopRaising = (): void => setRaising(undefined);
  useKeys({ escape: raising === "picking" && stopRaising });

  const open = alerts.filter((alert) => alert.in_queue && alert.position).slice(0, MOST_DRAWN);
  const shown = [...new Set([...open, ...(selected ? [selected] : [])])];
  const units = new Map<string, Schemas["Pin"] & { look: string }>();
  around?.nearest.forEach(({ unit }) => units.set(unit.id, { ...unit, look: "neighbour" }));
  around?.participants.forEach((pin) => units.set(pin.id, { ...pin, look: "participant" }));
  shown.forEach(({ user }) => units.delete(user));
  const marks: Mark[] = [
    ...shapeMarks(around?.shapes),
    ...[...units.values()].map(({ id, look, name, position }): Mark => ({
      key: id,
      kind: "pin",
      look,
      position,
      label: name,
    })),
    ...shown.flatMap((alert) => alertMarks(alert, alert === selected)),
  ];

  const startRaising = (): void => {
    setRaising(raising ? undefined : "picking");
    document.querySelector<HTMLElement>(".map .canvas")?.focus();
  };
  const position = selected?.position;
  return (
    <MapView
      marks={marks}
      focus={position ? { key: `${selected.id} ${centrings}`, position } : undefined}
      onPick={raising === "picking" ? setRaising : undefined}
    >
      <div className="buttons">
        <KeyButton
          hotkey="Z"
          unavailable={!position && "There is no position to go to"}
          onPress={() => setCentrings(centrings + 1)}
        >
          Centre
        </KeyButton>
        <KeyButton hotkey="H" onPress={startRaising}>
          Adhoc alert…
        </KeyButton>
      </div>
      {raising === "picking" && (
        <p className="hint">Click the place, or press Enter for the cross</p>
      )}
      {typeof raising === "object" && <RaiseDialog position={raising} onClose={stopRaising} />}
    </MapView>
  );
}
