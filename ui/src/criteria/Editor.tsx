import { type ReactNode, useState } from "react";

import { Matches } from "../adhoc/Matches";
import { useAction, useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Criterion, Position, Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { MapView } from "../map/MapView";
import { type Mark, shapeMarks } from "../map/marks";
import { FormDialog } from "../components/FormDialog";
import { Field, Problem } from "../components/Form";
import { type Draft, pathOf } from "./drafts";
import { areasOf, drawnCorners, polygon, polygonsOf, replaced, type Rule } from "./rule";
import { type Editing, RuleForm } from "./RuleForm";

const PREVIEW_EVERY_MS = 2000;

interface Props {
  draft: Draft;
  saved?: Criterion;
  edited: boolean;
  onChange: (draft: Draft | undefined) => void;
  onSaved: (criterion?: Criterion) => void;
}

export function Editor({ draft, saved, edited, onChange, onSaved }: Props): ReactNode {
  const { name, rule, base } = draft;
  const [drawing, draw] = useState<string>();
  const [picked, setPicked] = useState<Position>();
  const [focus, setFocus] = useState<{ key: unknown; position: Position }>();
  const [removing, setRemoving] = useState(false);
  const saving = useAction();

  const centre = useResource<Schemas["MapSettings"]>("/api/map").data?.centre;
  const origin = picked ?? centre ?? undefined;
  const words = useResource<Schemas["Vocabulary"]>("/api/rules/vocabulary").data;
  const groups = useResource<Schemas["Group"][]>("/api/groups").data ?? [];
  const tick = Math.floor(useNow() / PREVIEW_EVERY_MS);
  const trial = useResource<Schemas["TrialResult"]>("/api/rules/trial", tick, {
    rule,
    origin,
    name,
  });

  const edit = (pointer: string, change: (child: Rule) => Rule): void =>
    onChange({ ...draft, rule: replaced(rule, pointer, change) });
  const editing: Editing = {
    change: (pointer, child) => {
      // Any other change may move the area, and so ends the drawing.
      if (pointer !== drawing || !("area" in child)) draw(undefined);
      edit(pointer, () => child);
    },
    load: (pointer, area) => {
      draw(undefined);
      edit(pointer, () => ({ area }));
      const position = polygonsOf(area)[0]?.[0]?.[0];
      setFocus(position && { key: area, position });
    },
    drawing,
    draw,
    groups: groups.filter((group) => !group.adhoc),
    fault: trial.pointer
      ? { pointer: trial.pointer.slice("/rule".length), cause: trial.error!.replace(/^.*?: /, "") }
      : undefined,
  };
  const onPick = (position: Position): void => {
    if (drawing === undefined) return setPicked(position);
    edit(drawing, (child) =>
      "area" in child ? { area: polygon([...(drawnCorners(child.area) ?? []), position]) } : child,
    );
  };
  const save = (base_version: number): void =>
    saving.run(() =>
      request<Criterion>("PUT", pathOf(name || " "), { rule, base_version }).then(onSaved),
    );

  const conflict = saved && saved.version !== base ? saved : undefined;
  return (
    <>
      <section className="editor" aria-label="Criterion">
        {saved ? (
          <h2>{name}</h2>
        ) : (
          <Field
            label="Name"
            value={name}
            onChange={(e) => onChange({ ...draft, name: e.target.value })}
          />
        )}
        <p className="quiet">A unit takes part in an adhoc alert when it passes this:</p>
        <RuleForm rule={rule} pointer="" editing={editing} />
        {(["tags", "organisations"] as const).map((list) => (
          <datalist id={list} key={list}>
            {words?.[list].map((word) => (
              <option key={word} value={word} />
            ))}
          </datalist>
        ))}

        {trial.data?.open_alerts.map(({ alert, user_name, joining, leaving }) => (
          <Problem
            key={alert}
            text={`Saving changes the open alert from ${user_name}: ${joining} alerted, ${leaving} released`}
          />
        ))}
        {conflict && (
          <Problem
            text={`${conflict.author} saved version ${conflict.version} while you were editing`}
          />
        )}
        <Problem text={saving.error ?? (trial.pointer ? undefined : trial.error)} />
        <div className="buttons">
          <button
            className="primary"
            disabled={Boolean(saved && !edited) || Boolean(conflict)}
            onClick={() => save(base)}
          >
            Save
          </button>
          {conflict && (
            <button onClick={() => save(conflict.version)}>Replace their version</button>
          )}
          {edited && <button onClick={() => onChange(undefined)}>Discard my changes</button>}
          <span className="spacer" />
          {saved && name !== "default" && !edited && (
            <button onClick={() => setRemoving(true)}>Remove…</button>
          )}
        </div>
      </section>

      <div className="side">
        <MapView marks={marksOf(rule, origin, trial.data?.preview)} focus={focus} onPick={onPick}>
          <p className="hint">
            {drawing === undefined
              ? "Click where a trial alert would be"
              : "Click each corner of the area"}
          </p>
        </MapView>
        <div className="preview-space">
          {trial.data && <Matches preview={trial.data.preview} />}
        </div>
      </div>

      {removing && (
        <FormDialog
          title={`Remove ${name}?`}
          onClose={() => setRemoving(false)}
          submit="Remove"
          onSubmit={() =>
            request("DELETE", `${pathOf(name)}?base_version=${base}`).then(() => onSaved())
          }
          dismiss="Keep it"
        >
          <p>Alerts that name only this criterion, open ones too, then follow the default one.</p>
        </FormDialog>
      )}
    </>
  );
}

function marksOf(rule: Rule, origin?: Position, preview?: Schemas["Preview"]): Mark[] {
  const pin = (key: string, classes: string, position: Position, label = ""): Mark => ({
    key,
    kind: "pin",
    classes,
    position,
    label,
  });
  // Areas come from the form, so that one shows before it has enough corners for a trial.
  const areas = areasOf(rule);
  return [
    ...shapeMarks([
      ...areas.flatMap(polygonsOf).map((rings) => ({ kind: "polygon" as const, rings })),
      ...(preview?.shapes.filter((shape) => shape.kind === "circle") ?? []),
    ]),
    ...areas
      .flatMap((area) => drawnCorners(area) ?? [])
      .map((corner, index) => pin(`corner ${index}`, "corner", corner)),
    ...(preview?.matches ?? []).flatMap(({ id, name, position }) =>
      position ? [pin(id, "participant", position, name)] : [],
    ),
    ...(origin ? [pin("origin", "alert diamond tone-plain", origin, "Trial alert")] : []),
  ];
}
