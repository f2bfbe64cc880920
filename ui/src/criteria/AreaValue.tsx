import { type ReactNode, useRef, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import type { Schemas } from "../api/types";
import { takeFiles } from "../api/upload";
import { Problem } from "../components/Form";
import { count } from "../components/format";
import { type Area, drawnCorners, polygon, polygonsOf } from "./rule";

interface Props {
  area: Area;
  isDrawing: boolean;
  onDraw: () => void;
  onChange: (area: Area) => void;
  onLoad: (area: Area) => void;
}

function describe(area: Area): string {
  const polygons = polygonsOf(area);
  const holes = polygons.flat().length - polygons.length;
  const parts = [
    polygons.length > 1 && count(polygons.length, "polygon"),
    holes > 0 && count(holes, "hole"),
    count(polygons.flat(2).length, "corner"),
  ];
  return parts.filter(Boolean).join(", ");
}

export function AreaValue({ area, isDrawing, onDraw, onChange, onLoad }: Props): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  const [notes, setNotes] = useState<string[]>([]);
  const { busy, error, run } = useAction();
  const corners = drawnCorners(area);

  const load = async (chosen: HTMLInputElement): Promise<void> => {
    const [file] = await takeFiles(chosen, 8, "export only the area");
    if (!file) return;
    const loaded = await request<Schemas["LoadedArea"]>("POST", "/api/rules/area", file);
    setNotes(loaded.notes);
    onLoad(loaded.area as Area);
  };
  const clear = (): void => {
    setNotes([]);
    onChange(polygon([]));
  };
  return (
    <>
      <span>{describe(area)}</span>
      {corners && (
        <>
          <button type="button" onClick={onDraw}>
            {isDrawing ? "Done" : "Draw"}
          </button>
          <button type="button" onClick={() => onChange(polygon(corners.slice(0, -1)))}>
            Undo
          </button>
        </>
      )}
      <button type="button" onClick={clear}>
        Clear
      </button>
      <button type="button" aria-disabled={busy} onClick={() => input.current?.click()}>
        Load GeoJSON or KML…
      </button>
      <input
        ref={input}
        type="file"
        aria-label="Area file"
        hidden
        onChange={({ target }) => run(() => load(target))}
      />
      <Problem text={error} />
      {notes.length > 0 && (
        <p className="quiet small" role="status">
          {notes.join(" ")}
        </p>
      )}
    </>
  );
}
