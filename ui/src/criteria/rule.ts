// A rule as the form edits it: the API's own JSON, but values may still be missing.

import type { Position } from "../api/types";

type Corner = [lon: number, lat: number];

interface Polygon {
  type: "Polygon";
  coordinates: Corner[][];
}

interface MultiPolygon {
  type: "MultiPolygon";
  coordinates: Corner[][][];
}

export type Area = Polygon | MultiPolygon;

export type Rule =
  | { all: Rule[] }
  | { any: Rule[] }
  | { not: Rule }
  | { tag: string }
  | { organisation: string }
  | { member_of: string }
  | { affiliated_to: string }
  | { within_m: number | null }
  | { area: Area }
  | { nearest: { count: number | null; of: Rule } };

export const KINDS = {
  all: "All of",
  any: "Any of",
  not: "Not",
  tag: "Has the tag",
  organisation: "Is with",
  member_of: "Is a member of",
  affiliated_to: "Is affiliated to",
  within_m: "Is within",
  area: "Is in an area",
  nearest: "Is among the",
};

export type Kind = keyof typeof KINDS;

export function kindOf(rule: Rule): Kind {
  return Object.keys(rule)[0] as Kind;
}

/** The rules inside a rule, each with its JSON pointer from there. */
export function childrenOf(rule: Rule): [pointer: string, child: Rule][] {
  if ("not" in rule) return [["/not", rule.not]];
  if ("nearest" in rule) return [["/nearest/of", rule.nearest.of]];
  const children = "all" in rule ? rule.all : "any" in rule ? rule.any : [];
  return children.map((child, index) => [`/${kindOf(rule)}/${index}`, child]);
}

/** Turning a test into a container wraps it, so that nothing typed is lost. */
export function converted(rule: Rule, kind: Kind): Rule {
  const children = "all" in rule ? rule.all : "any" in rule ? rule.any : [rule];
  const [first] = childrenOf(rule);
  if (("not" in rule || "nearest" in rule) && first && kindOf(first[1]) === kind) return first[1];
  switch (kind) {
    case "all":
      return { all: children };
    case "any":
      return { any: children };
    case "not":
      return { not: rule };
    case "nearest":
      return { nearest: { count: 5, of: rule } };
    case "within_m":
      return { within_m: 500 };
    case "area":
      return { area: polygon([]) };
    default:
      return { [kind]: "" } as Rule;
  }
}

/** A copy with the rule at a JSON pointer replaced. */
export function replaced(rule: Rule, pointer: string, change: (child: Rule) => Rule): Rule {
  const copy = { root: structuredClone(rule) };
  const keys = ["root", ...pointer.split("/").slice(1)];
  const last = keys.pop()!;
  type Node = Record<string, unknown>;
  const parent = keys.reduce((node, key) => node[key] as Node, copy as Node);
  parent[last] = change(parent[last] as Rule);
  return copy.root;
}

export function polygon(corners: Position[]): Polygon {
  const closed = corners.length >= 3 ? [...corners, corners[0]!] : corners;
  return { type: "Polygon", coordinates: [closed.map(({ lat, lon }) => [lon, lat])] };
}

/** Each polygon's outline and then its holes, without the corner that closes a ring. */
export function polygonsOf(area: Area): Position[][][] {
  const corners = (ring: Corner[]): Position[] => {
    const isClosed = ring.length > 3 && String(ring[0]) === String(ring.at(-1));
    return (isClosed ? ring.slice(0, -1) : ring).map(([lon, lat]) => ({ lat, lon }));
  };
  const polygons = area.type === "Polygon" ? [area.coordinates] : area.coordinates;
  return polygons.map((rings) => rings.map(corners));
}

const MAX_DRAWN_CORNERS = 100;

/** The corners of an area that is one short outline. Any other is changed by loading a file. */
export function drawnCorners(area: Area): Position[] | undefined {
  const [outline = [], ...others] = polygonsOf(area).flat();
  return others.length === 0 && outline.length <= MAX_DRAWN_CORNERS ? outline : undefined;
}

export function areasOf(rule: Rule): Area[] {
  return "area" in rule ? [rule.area] : childrenOf(rule).flatMap(([, child]) => areasOf(child));
}
