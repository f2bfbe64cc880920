import type { ReactNode } from "react";

import type { Schemas } from "../api/types";
import { Problem } from "../components/Form";
import { AreaValue } from "./AreaValue";
import { type Area, converted, type Kind, kindOf, KINDS, childrenOf, type Rule } from "./rule";

export interface Editing {
  change: (pointer: string, rule: Rule) => void;
  load: (pointer: string, area: Area) => void;
  /** The area whose corners are being clicked. */
  drawing?: string;
  draw: (pointer: string | undefined) => void;
  fault?: { pointer: string; cause: string };
  groups: Schemas["Group"][];
}

interface Props {
  rule: Rule;
  pointer: string;
  editing: Editing;
  onRemove?: () => void;
}

export function RuleForm({ rule, pointer, editing, onRemove }: Props): ReactNode {
  const { change, fault } = editing;
  const kind = kindOf(rule);
  const children = childrenOf(rule);
  const isList = kind === "all" || kind === "any";
  const setChildren = (list: Rule[]): void => change(pointer, { [kind]: list } as Rule);
  const list = children.map(([, child]) => child);

  const holdsFault = (at: string): boolean => `${fault?.pointer}/`.startsWith(`${at}/`);
  const atFault =
    fault && holdsFault(pointer) && !children.some(([at]) => holdsFault(pointer + at));
  return (
    <div className="rule" role="group" aria-label={KINDS[kind]}>
      <div className={atFault ? "test at-fault" : "test"}>
        <select
          aria-label="Test"
          value={kind}
          onChange={(event) => change(pointer, converted(rule, event.target.value as Kind))}
        >
          {Object.entries(KINDS).map(([value, words]) => (
            <option key={value} value={value}>
              {words}
            </option>
          ))}
        </select>
        <Value rule={rule} pointer={pointer} editing={editing} />
        <span className="spacer" />
        {onRemove && (
          <button type="button" className="link quiet" onClick={onRemove}>
            Remove
          </button>
        )}
      </div>
      {atFault && <Problem text={fault.cause} />}
      {(isList || children.length > 0) && (
        <div className="parts">
          {children.map(([at, child], index) => (
            <RuleForm
              key={at}
              rule={child}
              pointer={pointer + at}
              editing={editing}
              onRemove={isList ? () => setChildren(list.toSpliced(index, 1)) : undefined}
            />
          ))}
          {isList && (
            <button
              type="button"
              className="link quiet"
              onClick={() => setChildren([...list, { tag: "" }])}
            >
              + Add a test
            </button>
          )}
        </div>
      )}
    </div>
  );
}

function Value({ rule, pointer, editing }: Props): ReactNode {
  const { change, drawing, draw, groups } = editing;
  const kind = kindOf(rule);
  const setText = (event: { target: { value: string } }): void =>
    change(pointer, { [kind]: event.target.value } as Rule);
  const number = (
    label: string,
    value: number | null,
    rule: (n: number | null) => Rule,
  ): ReactNode => (
    <input
      type="number"
      step="any"
      aria-label={label}
      value={value ?? ""}
      onChange={({ target }) => change(pointer, rule(target.value ? target.valueAsNumber : null))}
    />
  );

  if ("tag" in rule)
    return <input aria-label="Tag" list="tags" value={rule.tag} onChange={setText} />;
  if ("organisation" in rule) {
    return (
      <input
        aria-label="Organisation"
        list="organisations"
        value={rule.organisation}
        onChange={setText}
      />
    );
  }
  if ("member_of" in rule || "affiliated_to" in rule) {
    const id = "member_of" in rule ? rule.member_of : rule.affiliated_to;
    return (
      <select aria-label="Group" value={id} onChange={setText}>
        {!groups.some((group) => group.id === id) && <option>{id}</option>}
        {groups.map(({ id, name }) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </select>
    );
  }
  if ("within_m" in rule) {
    return <>{number("Metres", rule.within_m, (within_m) => ({ within_m }))} m of the alert</>;
  }
  if ("nearest" in rule) {
    const { count, of } = rule.nearest;
    return (
      <>{number("How many", count, (count) => ({ nearest: { count, of } }))} nearest who pass</>
    );
  }
  if (!("area" in rule)) return null;
  return (
    <AreaValue
      area={rule.area}
      isDrawing={drawing === pointer}
      onDraw={() => draw(drawing === pointer ? undefined : pointer)}
      onChange={(area) => change(pointer, { area })}
      onLoad={(area) => editing.load(pointer, area)}
    />
  );
}
