/** The same meridian, numbered so that it is within half a turn of `reference`. */
export function near(lon: number, reference: number): number {
  return lon - Math.round((lon - reference) / 360) * 360;
}

/** Longitudes that run on past ±180, so that no edge jumps across the map. */
export function unbroken(lons: number[], reference: number): number[] {
  let previous = reference;
  return lons.map((lon, index) => {
    const step = lon - (lons[index - 1] ?? lon);
    // An edge drawn from -180 to 180 does mean to go right round.
    return (previous = Math.abs(step) === 360 ? previous + step : near(lon, previous));
  });
}
