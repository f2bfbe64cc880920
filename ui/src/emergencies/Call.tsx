import type { ReactNode } from "react";

import type { Emergency } from "../api/types";
import { count } from "../components/format";
import { Icon } from "../components/Icon";

export function Call({ emergency }: { emergency?: Emergency }): ReactNode {
  if (!emergency?.active || emergency.call.state !== "up") return <div className="call" />;
  const { joined, parties, talker } = emergency.call;
  const declared = new Set(emergency.declared_by.map(({ id }) => id));
  return (
    <section className="call" aria-label="Call">
      <h2>{emergency.controller ? "Our radios in the call" : "In the call"}</h2>
      <p className={talker ? "talker" : "talker quiet"} role="status">
        <Icon name={talker ? "speaker" : "dash"} />{" "}
        {talker ? `${talker.name} is talking` : "Nobody is talking"}
      </p>
      <ul className="scroller" aria-label="In the call" tabIndex={0}>
        {parties.map(({ id, name }) => (
          <li key={id} title={id}>
            {name}
            {declared.has(id) && (
              <span className="warn small">
                <Icon name="circle" /> declared it
              </span>
            )}
          </li>
        ))}
        {joined > parties.length && (
          <li className="quiet">and {count(joined - parties.length, "other")}</li>
        )}
      </ul>
    </section>
  );
}
