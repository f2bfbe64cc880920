/** The same meridian, numbered so that it is within 180° of `reference`. */
export function wrapLon(lon: number, reference: number): number {
  return lon - Math.round((lon - reference) / 360) * 360;
}

/** Longitudes that run on past ±180, so that no edge jumps across the map. */
export function unwrapLons(lons: number[], reference: number): number[] {
  let previous = reference;
  return lons.map((lon, index) => {
    const step = lon - (lons[index - 1] ?? lon);
    // An edge drawn from -180 to 180 really goes round the world.
    return (previous = Math.abs(step) === 360 ? previous + step : wrapLon(lon, previous));
  });
}
