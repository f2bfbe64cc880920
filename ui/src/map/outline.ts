// The built-in world: Natural Earth's countries at 1:50,000,000.

import L from "leaflet";
import { feature } from "topojson-client";
import type { GeometryCollection, Topology } from "topojson-specification";
import url from "world-atlas/countries-50m.json?url";

import { wrapLon } from "./longitude";

type Ring = L.LatLngTuple[];

let loading: Promise<Ring[]> | undefined;

async function load(): Promise<Ring[]> {
  const world = (await (await fetch(url)).json()) as Topology<{ countries: GeometryCollection }>;
  const outlines = feature(world, world.objects.countries).features.flatMap(({ geometry }) => {
    if (geometry.type === "MultiPolygon") return geometry.coordinates.flat();
    return geometry.type === "Polygon" ? geometry.coordinates : [];
  });
  return outlines.flatMap((outline) => {
    let previous = outline[0]![0]!;
    const ring: Ring = outline.map(([lon, lat]) => [lat!, (previous = wrapLon(lon!, previous))]);
    // Land near the 180th meridian is drawn on both sides of it.
    const turns = [0];
    if (ring.some(([, lon]) => lon > 150)) turns.push(-360);
    if (ring.some(([, lon]) => lon < -150)) turns.push(360);
    return turns.map((turn): Ring => ring.map(([lat, lon]) => [lat, lon + turn]));
  });
}

/** Closer in, a coast that is only good to a kilometre or so would put units in the sea. */
const CLOSEST_ZOOM = 11;

export function addOutline(map: L.Map): void {
  map.createPane("outline").style.zIndex = "100";
  const style = { pane: "outline", className: "land", interactive: false } as const;
  const land = L.polygon([], { ...style, fillRule: "nonzero" });
  const update = (): void => {
    const shown = map.getZoom() <= CLOSEST_ZOOM && !land.isEmpty();
    map.getContainer().classList.toggle("sea", shown);
    if (shown) land.addTo(map);
    else land.remove();
  };
  let isLive = true;
  map.on("zoomend", update).on("unload", () => (isLive = false));
  void (loading ??= load()).then((rings) => {
    land.setLatLngs(rings.map((ring) => [ring]));
    if (isLive) update();
  });
}
