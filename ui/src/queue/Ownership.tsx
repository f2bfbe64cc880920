import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import { desk, useForbidden } from "../desk/session";
import { status } from "../live/feed";
import { useStore } from "../live/store";
import { KeyButton } from "../components/KeyButton";
import { FormDialog } from "../components/FormDialog";
import { Fact } from "../components/Fact";
import { Problem, Select } from "../components/Form";
import { isOwner, type Owned } from "./prompts";

interface Props {
  item: Owned;
  path: string;
}

/** Acknowledge, and more buttons. The owner presses it again to answer a prompt. */
export function Actions({ item, path, children }: Props & { children: ReactNode }): ReactNode {
  const { error, run } = useAction();
  const isAsked = isOwner(item, useStore(desk)?.operator) && item.prompt !== null;
  const owner = item.acknowledged_by;
  return (
    <>
      <div className="buttons actions">
        <KeyButton
          className="primary"
          hotkey="A"
          unavailable={owner !== null && !isAsked && `${owner} has it`}
          onPress={() =>
            run(() => request("POST", `${path}/acknowledge?revision=${item.revision}`))
          }
        >
          Acknowledge
        </KeyButton>
        {children}
      </div>
      <Problem text={error} />
    </>
  );
}

export function Owner({ item, path }: Props): ReactNode {
  const [handing, setHanding] = useState(false);
  const [me, forbidden] = [useStore(desk)?.operator, useForbidden("supervisor")];
  return (
    <Fact name="Owner">
      {item.acknowledged_by ?? "Nobody yet"}
      <span className="quiet">
        {" · "}
        <KeyButton
          className="link"
          hotkey="O"
          onPress={() => setHanding(true)}
          unavailable={forbidden && !isOwner(item, me) && "Only its owner or a supervisor can"}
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
    <FormDialog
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
      <Select
        label="To"
        name="to"
        required
        data-focus
        options={Object.fromEntries(others.map(({ name, role }) => [name, `${name} (${role})`]))}
      />
    </FormDialog>
  );
}
