import L from "leaflet";

import { fetchImage } from "../api/transport";
import type { Schemas } from "../api/types";

/** Tiles that come through the API, which an <img> in the window cannot reach by itself. */
class ApiTiles extends L.TileLayer {
  protected override createTile(coordinates: L.Coords, done: L.DoneCallback): HTMLElement {
    const image = Object.assign(new Image(), { alt: "" });
    const show = async (path: string): Promise<void> => {
      image.src = URL.createObjectURL(await fetchImage(path));
      await image.decode().finally(() => URL.revokeObjectURL(image.src));
    };
    show(this.getTileUrl(coordinates)).then(
      () => done(undefined, image),
      (error: Error) => done(error, image),
    );
    return image;
  }
}

export function tileLayer({ tiles, max_tile_zoom }: Schemas["MapSettings"]): L.Layer | undefined {
  if (!tiles) return undefined;
  // A template that cannot be filled throws here, and not with the layer half added to the map.
  L.Util.template(tiles, { s: "", r: "", x: 0, y: 0, "-y": 0, z: 0 });
  const options = { maxNativeZoom: max_tile_zoom, maxZoom: 19 };
  return tiles.startsWith("/") ? new ApiTiles(tiles, options) : L.tileLayer(tiles, options);
}

/** Attributions often come as HTML. Only their text is shown. */
export function plainText(html: string): string {
  return new DOMParser().parseFromString(html, "text/html").body.textContent;
}
