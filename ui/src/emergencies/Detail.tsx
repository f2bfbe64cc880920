import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import type { Emergency } from "../api/types";
import { useBarred } from "../desk/session";
import { KeyButton } from "../parts/Button";
import { Problem } from "../parts/Form";
import { Shape } from "../parts/Shape";
import { Tabs } from "../parts/Tabs";
import { Timeline } from "../parts/Timeline";
import { Acknowledge } from "../queue/Ownership";
import { Ladder } from "../signalling/Ladder";
import { EndDialog } from "./EndDialog";
import { Facts } from "./Facts";
import { hasEndFailed, standing } from "./standing";

export function Detail({ emergency }: { emergency: Emergency }): ReactNode {
  const [dialog, setDialog] = useState<"end" | "close-here">();
  const barred = useBarred("supervisor");
  const acknowledgement = useAction();

  const { end, revision } = emergency;
  const { tone, shape, long } = standing(emergency);
  const path = `/api/emergencies/${emergency.id}`;
  const acknowledge = (): Promise<void> =>
    request("POST", `${path}/acknowledge?revision=${revision}`);

  return (
    <section className="detail" data-tone={tone} aria-label="Selected emergency">
      <p className="standing toned">
        <Shape name={shape} /> {long}
      </p>
      <h2 title={emergency.group ?? emergency.name}>{emergency.name}</h2>
      <p className="quiet origin" title={emergency.initiator}>
        Started by {emergency.initiator_name}
      </p>

      <div className="buttons actions">
        <Acknowledge item={emergency} onPress={() => acknowledgement.run(acknowledge)} />
        <span className="spacer" />
        <KeyButton
          hotkey="E"
          unavailable={end ? `Ended by ${end.by}` : barred}
          onPress={() => setDialog("end")}
        >
          End emergency…
        </KeyButton>
      </div>
      <Problem text={acknowledgement.error} />
      <Facts emergency={emergency} />

      {hasEndFailed(emergency) && (
        <div className="buttons actions">
          <KeyButton hotkey="L" unavailable={barred} onPress={() => setDialog("close-here")}>
            End here only…
          </KeyButton>
        </div>
      )}

      <Tabs
        tabs={[
          { hotkey: "t", title: "Timeline", content: <Timeline path={path} version={emergency} /> },
          {
            hotkey: "i",
            title: "Signalling",
            content: <Ladder path={`${path}/signalling`} version={emergency} />,
          },
        ]}
      />
      {dialog && (
        <EndDialog emergency={emergency} action={dialog} onClose={() => setDialog(undefined)} />
      )}
    </section>
  );
}
