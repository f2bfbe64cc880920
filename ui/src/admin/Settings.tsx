import { Fragment, type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import { Field, Form, Problem } from "../components/Form";
import {
  fromText,
  type Item,
  type Key,
  LINKS,
  SECTIONS,
  toText,
  type Value,
  WEBHOOK,
} from "./settingKeys";

type Tables = Record<string, Item | undefined> & { radio?: Item[]; webhook?: Item[] };

interface Stored {
  set: Tables;
  defaults: Tables;
}

/** A radio link or a webhook. Keys that the page does not show are kept. */
interface Block {
  name: string;
  list: "radio" | "webhook";
  item: Item;
}

const keysOf = ({ list, item }: Block): Key[] =>
  list === "radio" ? (LINKS[toText(item.link)]?.keys ?? []) : WEBHOOK;

function valueOf(tables: Tables, { key }: Key): Value | undefined {
  const [table, name] = key.split(".");
  return tables[table!]?.[name!];
}

export function Settings(): ReactNode {
  const { data, error } = useResource<Stored>("/api/settings");
  return data ? <Editor stored={data} /> : <Problem text={error} />;
}

function Editor({ stored: { set, defaults } }: { stored: Stored }): ReactNode {
  const [saved, setSaved] = useState(false);
  const [blocks, setBlocks] = useState<Block[]>(() =>
    (["radio", "webhook"] as const).flatMap((list) =>
      (set[list] ?? []).map((item, index) => ({ name: `${list}${index}`, list, item })),
    ),
  );
  const add = (list: Block["list"], item: Item): void =>
    setBlocks([...blocks, { name: `${blocks.at(-1)?.name}+`, list, item }]);

  const save = async (fields: Record<string, string>): Promise<void> => {
    const change: Record<string, object> = {};
    for (const key of Object.values(SECTIONS).flat()) {
      const [table, name] = key.key.split(".");
      change[table!] = { ...change[table!], [name!]: fromText(key, fields[key.key]) };
    }
    const edited = (block: Block): object => {
      const shown = keysOf(block).map(
        (key) => [key.key, fromText(key, fields[`${block.name}.${key.key}`])] as const,
      );
      return Object.fromEntries(
        Object.entries({ ...block.item, ...Object.fromEntries(shown) }).filter(
          ([, value]) => value !== null,
        ),
      );
    };
    for (const list of ["radio", "webhook"])
      change[list] = blocks.filter((block) => block.list === list).map(edited);
    setSaved(false);
    await request("PUT", "/api/settings", change);
    setSaved(true);
  };

  return (
    <div className="scroller settings" onInput={() => setSaved(false)}>
      <Form
        submit="Save and restart the engine"
        onSubmit={save}
        beside={
          <span className="quiet" role="status">
            {saved
              ? "Saved, and in use."
              : "Calls that are up are ended. Alerts and emergencies stay."}
          </span>
        }
      >
        {Object.entries(SECTIONS).map(([title, keys]) => (
          <Fragment key={title}>
            <h3>{title}</h3>
            <div className="fields">
              {keys.map((key) => (
                <Setting
                  key={key.key}
                  of={key}
                  name={key.key}
                  value={valueOf(set, key)}
                  fallback={valueOf(defaults, key)}
                />
              ))}
            </div>
          </Fragment>
        ))}
        <h3>Radio systems and webhooks</h3>
        {blocks.map((block) => (
          <fieldset key={block.name} className="fields">
            <legend>
              <strong>{LINKS[toText(block.item.link)]?.name ?? "Webhook"}</strong>
              {" · "}
              <button
                type="button"
                className="link underlined"
                onClick={() => setBlocks(blocks.filter((other) => other !== block))}
              >
                Remove
              </button>
            </legend>
            {keysOf(block).map((key) => (
              <Setting
                key={key.key}
                of={key}
                name={`${block.name}.${key.key}`}
                value={block.item[key.key]}
              />
            ))}
          </fieldset>
        ))}
        <div className="toolbar">
          {Object.entries(LINKS).map(([link, { name }]) => (
            <button key={link} type="button" onClick={() => add("radio", { link })}>
              + {name}
            </button>
          ))}
          <button type="button" onClick={() => add("webhook", {})}>
            + Webhook
          </button>
        </div>
      </Form>
    </div>
  );
}

function Setting(props: { of: Key; name: string; value?: Value; fallback?: Value }): ReactNode {
  const { of, name, value, fallback } = props;
  const type = of.kind === "secret" ? "password" : of.kind === "number" ? "number" : "text";
  return (
    <Field
      label={of.label}
      hint={of.hint}
      name={name}
      type={type}
      min={0}
      autoComplete={of.kind === "secret" ? "new-password" : "off"}
      defaultValue={toText(value)}
      placeholder={toText(fallback)}
    />
  );
}
