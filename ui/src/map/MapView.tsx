import "leaflet/dist/leaflet.css";

import L from "leaflet";
import { type ReactNode, useEffect, useEffectEvent, useRef } from "react";

import { useResource } from "../api/hooks";
import type { Position, Schemas } from "../api/types";
import { Problem } from "../components/Form";
import { Pane } from "../components/Pane";
import { addGrid } from "./grid";
import { wrapLon } from "./longitude";
import { type Mark, Marks } from "./marks";
import { addOutline } from "./outline";
import { plainText, tileLayer } from "./tiles";

const STREET_ZOOM = 15;

interface Props {
  marks: Mark[];
  /** The map centres on `position` only when `key` changes. */
  focus?: { key: unknown; position: Position };
  /** Set while a click, or Enter for the middle of the map, chooses a point. */
  onPick?: (position: Position) => void;
  /** Controls to lay over the map. */
  children?: ReactNode;
}

export function MapView(props: Props): ReactNode {
  return (
    <Pane name="The map">
      <LeafletMap {...props} />
    </Pane>
  );
}

function LeafletMap({ marks, focus, onPick, children }: Props): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const view = useRef<{ map: L.Map; marks: Marks }>(undefined);
  const settings = useResource<Schemas["MapSettings"]>("/api/map").data;

  const redraw = useEffectEvent(() => view.current?.marks.draw(marks));
  const pick = useEffectEvent(({ lat, lng }: L.LatLng) => {
    const round = (degrees: number): number => Number(degrees.toFixed(5));
    onPick?.({ lat: round(lat), lon: round(wrapLon(lng, 0)) });
  });
  const goToFocus = useEffectEvent(() => {
    const [map, place] = [view.current?.map, focus?.position ?? settings?.centre];
    const isFirstView = map && map.getZoom() < 5;
    if (!map || !place || !(focus || isFirstView)) return;
    map.setView([place.lat, place.lon], isFirstView ? STREET_ZOOM : undefined, { animate: false });
  });

  useEffect(() => {
    const options = { attributionControl: false, zoomControl: false, zoomAnimation: false };
    const map = L.map(element.current!, { ...options, minZoom: 1, maxZoom: 19 });
    map.setView([20, 0], 1);
    view.current = { map, marks: new Marks(map) };
    L.control.zoom({ position: "bottomright" }).addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    addGrid(map);
    addOutline(map);
    map.on("moveend", () => redraw());
    map.on("click", ({ latlng }) => pick(latlng));
    map.on(
      "keypress",
      ({ originalEvent }) => originalEvent.key === "Enter" && pick(map.getCenter()),
    );

    const resizing = new ResizeObserver(() => map.invalidateSize({ animate: false }));
    resizing.observe(element.current!);
    return () => {
      resizing.disconnect();
      view.current = undefined;
      map.remove();
    };
  }, []);

  useEffect(() => {
    const [layer, map] = [settings && tileLayer(settings), view.current?.map];
    if (map) layer?.addTo(map);
    return () => void layer?.remove();
  }, [settings]);
  useEffect(() => goToFocus(), [focus?.key, settings]);
  useEffect(() => redraw(), [marks]);

  const picking = Boolean(onPick);
  return (
    <section className={picking ? "map picking" : "map"} aria-label="Map">
      <div className="canvas" ref={element} />
      <div className="over">
        {children}
        <Problem text={settings?.fault ? `No streets: ${settings.fault}` : undefined} />
      </div>
      <small className="credit">
        {settings?.attribution && `${plainText(settings.attribution)} · `}Outline: Natural Earth
      </small>
    </section>
  );
}
