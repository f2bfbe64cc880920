// What is drawn on the map, as plain values.

import L from "leaflet";

import type { Position, Schemas } from "../api/types";
import { wrapLon, unwrapLons } from "./longitude";

/** A pin keeps its element while its key and CSS classes are unchanged. */
export type Mark = { key: string; classes: string } & (
  Schemas["Shape"] | { kind: "pin"; position: Position; label: string; onClick?: () => void }
);

export function shapeMarks(shapes: Schemas["Shape"][] = []): Mark[] {
  return shapes.map((shape, index) => ({ ...shape, key: `shape ${index}`, classes: "boundary" }));
}

/** Leaflet would treat a string as HTML. */
export function labelIcon(className: string, text: string): L.DivIcon {
  const html = Object.assign(document.createElement("span"), { textContent: text });
  return L.divIcon({ className, html, iconSize: [0, 0] });
}

export class Marks {
  private drawn = new Map<string, { layer: L.Layer; where: string }>();

  constructor(private readonly map: L.Map) {}

  draw(marks: Mark[]): void {
    const earlier = this.drawn;
    this.drawn = new Map();
    const middle = Math.round(this.map.getCenter().lng);
    for (const mark of marks) {
      const identity = [
        mark.key,
        mark.kind,
        mark.classes,
        mark.kind === "pin" && mark.label,
      ].join();
      const [known, where] = [earlier.get(identity), JSON.stringify([mark, middle])];
      // Placing hundreds again at each update would delay the next alert.
      const layer =
        known?.where === where ? known.layer : this.place(mark, known?.layer).addTo(this.map);
      this.drawn.set(identity, { layer, where });
      earlier.delete(identity);
    }
    earlier.forEach(({ layer }) => layer.remove());
  }

  private place(mark: Mark, layer: L.Layer | undefined): L.Layer {
    const middle = this.map.getCenter().lng;
    const at = ({ lat, lon }: Position): L.LatLngTuple => [lat, wrapLon(lon, middle)];
    const style = { className: mark.classes, interactive: false };

    if (mark.kind === "circle") {
      const circle = layer instanceof L.Circle ? layer : L.circle([0, 0], { ...style, radius: 1 });
      return circle.setLatLng(at(mark.centre)).setRadius(mark.radius_m);
    }
    if (mark.kind === "polygon") {
      const rings = mark.rings.map((ring) => {
        const lons = unwrapLons(
          ring.map(({ lon }) => lon),
          middle,
        );
        return ring.map(({ lat }, index): L.LatLngTuple => [lat, lons[index]!]);
      });
      return (layer instanceof L.Polygon ? layer : L.polygon([], style)).setLatLngs(rings);
    }
    if (layer instanceof L.Marker) return layer.setLatLng(at(mark.position));
    return L.marker(at(mark.position), {
      icon: labelIcon(`pin ${mark.classes}`, mark.label),
      interactive: Boolean(mark.onClick),
      keyboard: false,
      zIndexOffset: mark.onClick ? 1000 : 0,
    }).on("click", () => mark.onClick?.());
  }
}
