// The periods of the charts. They follow this desk's calendar, which the engine does not know.

import { clockTime, day } from "../components/format";

export interface Periods {
  unit: "hour" | "day" | "month" | "year";
  /** One more than there are periods. */
  edges: number[];
  labels: string[];
}

const DAY_MS = 86_400_000;

/** From the start of one day to the end of another, both written as 2026-03-14. */
export function periods(first: string, last: string): Periods | undefined {
  const [start, end] = [new Date(`${first}T00:00`), new Date(`${last}T00:00`)];
  end.setDate(end.getDate() + 1);
  if (!(start < end) || start.getFullYear() < 1970 || end.getFullYear() > 2200) return undefined;
  const days = Math.round((+end - +start) / DAY_MS);
  const unit = days <= 2 ? "hour" : days <= 92 ? "day" : days <= 1830 ? "month" : "year";

  const edges = [];
  for (let at = start; at < end; at = next(at, unit)) edges.push(+at);
  const label = (at: number): string =>
    unit === "hour"
      ? `${day(at).slice(5)} ${clockTime(at).slice(0, 5)}`
      : day(at).slice(0, { day: 10, month: 7, year: 4 }[unit]);
  return { unit, labels: edges.map(label), edges: [...edges, +end] };
}

function next(at: Date, unit: Periods["unit"]): Date {
  const [year, month] = [at.getFullYear(), at.getMonth()];
  if (unit === "hour") return new Date(+at + DAY_MS / 24);
  if (unit === "day") return new Date(year, month, at.getDate() + 1);
  return unit === "month" ? new Date(year, month + 1) : new Date(year + 1, 0);
}
