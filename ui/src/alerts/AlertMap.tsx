import { type ReactNode, useState } from "react";

import { RaiseDialog } from "../adhoc/RaiseDialog";
import type { Alert, Position, Schemas } from "../api/types";
import { useKeys } from "../desk/keys";
import { MapView } from "../map/MapView";
import { type Mark, shapeMarks } from "../map/marks";
import { KeyButton } from "../components/KeyButton";
import { alertSelection } from "../desk/selection";
import { statusOf } from "./status";

/** In a flood, the oldest alerts and the selected one. The queue has them all. */
const MAX_DRAWN = 300;

interface Props {
  alerts: Alert[];
  selected?: Alert;
  around?: Schemas["Surroundings"];
}

function alertMarks(alert: Alert, selected: boolean): Mark[] {
  const { id, position, position_accuracy_m: radius_m, user_name: label } = alert;
  if (!position) return [];
  const { tone, icon } = statusOf(alert);
  const classes = `alert ${icon} tone-${tone}${selected ? " selected" : ""}`;
  const pin: Mark = {
    key: `${id}`,
    kind: "pin",
    classes,
    position,
    label,
    onClick: () => alertSelection.select(id),
  };
  if (!radius_m) return [pin];
  const accuracy = `accuracy tone-${tone}`;
  return [pin, { key: `${id}`, kind: "circle", classes: accuracy, centre: position, radius_m }];
}

export function AlertMap({ alerts, selected, around }: Props): ReactNode {
  const [raising, setRaising] = useState<"picking" | Position>();
  const [recentres, setCentrings] = useState(0);
  const stopRaising = (): void => setRaising(undefined);
  useKeys({ escape: raising === "picking" && stopRaising });

  const open = alerts.filter((alert) => alert.in_queue && alert.position).slice(0, MAX_DRAWN);
  const shown = [...new Set([...open, ...(selected ? [selected] : [])])];
  const units = new Map<string, Schemas["Pin"] & { classes: string }>();
  around?.nearest.forEach(({ unit }) => units.set(unit.id, { ...unit, classes: "neighbour" }));
  around?.participants.forEach((pin) => units.set(pin.id, { ...pin, classes: "participant" }));
  shown.forEach(({ user }) => units.delete(user));
  const marks: Mark[] = [
    ...shapeMarks(around?.shapes),
    ...[...units.values()].map(({ id, classes, name, position }): Mark => ({
      key: id,
      kind: "pin",
      classes,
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
      focus={position ? { key: `${selected.id} ${recentres}`, position } : undefined}
      onPick={raising === "picking" ? setRaising : undefined}
    >
      <div className="buttons">
        <KeyButton
          hotkey="Z"
          unavailable={!position && "There is no position to go to"}
          onPress={() => setCentrings(recentres + 1)}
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
