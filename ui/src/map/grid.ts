import L from "leaflet";

import { wrapLon } from "./longitude";
import { labelIcon } from "./marks";

const STEPS = [60, 30, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005];

function lines(low: number, high: number): [degrees: number, decimals: number][] {
  const step = STEPS.find((step) => (high - low) / step >= 2.5) ?? 0.0002;
  const first = Math.ceil(low / step);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => [(first + index) * step, decimals]);
}

/** Parallels and meridians, labelled at the edge of the view. */
export function addGrid(map: L.Map): void {
  const grid = L.layerGroup().addTo(map);
  const add = (from: L.LatLngTuple, to: L.LatLngTuple, text: string): void => {
    L.polyline([from, to], { className: "grid", interactive: false }).addTo(grid);
    const icon = labelIcon("grid-label", text);
    L.marker(from, { icon, interactive: false, keyboard: false }).addTo(grid);
  };
  const draw = (): void => {
    const view = map.getBounds();
    const [south, north] = [Math.max(view.getSouth(), -85), Math.min(view.getNorth(), 85)];
    const [west, east] = [view.getWest(), view.getEast()];
    grid.clearLayers();
    for (const [lat, decimals] of lines(south, north)) {
      add([lat, west], [lat, east], `${lat.toFixed(decimals)}°`);
    }
    for (const [lon, decimals] of lines(west, east)) {
      add([north, lon], [south, lon], `${wrapLon(lon, 0).toFixed(decimals)}°`);
    }
  };
  map.on("moveend", draw);
  draw();
}
