import { type ReactNode, useState } from "react";

import type { Schemas } from "../api/types";
import { Fact } from "../components/Fact";
import { clockTime } from "../components/format";
import { Icon } from "../components/Icon";

export function LadderRow({ step }: { step: Schemas["Step"] }): ReactNode {
  const { at, incoming, radio, peer, party, title, repeat, refusal, fields, text } = step;
  const [isOpen, setOpen] = useState(false);
  const who = party?.replace(/^sip:([^@]+)@.*/, "$1") ?? peer;
  const milliseconds = String(new Date(at).getMilliseconds()).padStart(3, "0");
  return (
    <li>
      <details onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary className={refusal ? "warn" : repeat ? "quiet" : undefined}>
          <time className="quiet small" dateTime={at}>
            {clockTime(at)}.{milliseconds}
          </time>
          <span
            className="arrow"
            data-lane={radio ? "radio" : "sip"}
            data-points={incoming === radio ? "right" : "left"}
            data-repeat={repeat}
          >
            <strong>{title}</strong> {repeat && "(repeat) "}
            <span className="small">
              {incoming ? "from" : "to"} {radio && party && `${peer} `}
              {who}
            </span>
          </span>
          {refusal && (
            <span className="reason small">
              <Icon name="cross" /> {refusal}
            </span>
          )}
        </summary>
        {isOpen && (
          <div className="decoded small">
            <dl className="facts">
              <Fact name="Other end">{peer}</Fact>
              {fields.map(([name, value]) => (
                <Fact key={name} name={name}>
                  {value}
                </Fact>
              ))}
            </dl>
            {text && <pre>{text}</pre>}
          </div>
        )}
      </details>
    </li>
  );
}
