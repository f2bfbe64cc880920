import { type ReactNode, useState } from "react";

import { request } from "../api/transport";
import { desk, useBarred } from "../desk/session";
import { status } from "../live/feed";
import { useStore } from "../live/store";
import { KeyButton } from "../parts/Button";
import { Confirm } from "../parts/Confirm";
import { Fact } from "../parts/Fact";
import { Choice } from "../parts/Form";
import { isOwner, type Owned } from "./prompts";

interface Props {
  item: Owned;
  path: string;
}

/** Its owner presses it again to answer a reminder or a hand-over. */
export function Acknowledge({ item, onPress }: { item: Owned; onPress: () => void }): ReactNode {
  const isAsked = isOwner(item, useStore(desk)?.operator) && item.prompt !== null;
  const owner = item.acknowledged_by;
  return (
    <KeyButton
      className="primary"
      hotkey="A"
      unavailable={owner !== null && !isAsked && `${owner} has it`}
      onPress={onPress}
    >
      Acknowledge
    </KeyButton>
  );
}

export function Owner({ item, path }: Props): ReactNode {
  const [handing, setHanding] = useState(false);
  const [me, barred] = [useStore(desk)?.operator, useBarred("supervisor")];
  return (
    <Fact name="Owner">
      {item.acknowledged_by ?? "Nobody yet"}
      <span className="quiet">
        {" · "}
        <KeyButton
          className="link"
          hotkey="O"
          onPress={() => setHanding(true)}
          unavailable={barred && !isOwner(item, me) && "Only its owner or a supervisor can"}
        >
          Hand over…
        </KeyButton>
      </span>
      {handing && <HandOver item={item} path={path} onClose={() => setHanding(false)} />}
    </Fact>
  );
}

function HandOver({ item, path, onClose }: Props & { onClose: () => void }): ReactNode {
  const others = useStore(status)?.health.signed_in.filter((other) => !isOwner(item, other)) ?? [];
  return (
    <Confirm
      title="Hand it over"
      submit="Hand over"
      onClose={onClose}
      onSubmit={(to) => request("POST", `${path}/hand-over`, to)}
    >
      <p>
        {others.length > 0
          ? "Their desk sounds until they acknowledge it."
          : "Nobody else is signed in."}
      </p>
      <Choice
        label="To"
        name="to"
        required
        data-focus
        options={Object.fromEntries(others.map(({ name, role }) => [name, `${name} (${role})`]))}
      />
    </Confirm>
  );
}
