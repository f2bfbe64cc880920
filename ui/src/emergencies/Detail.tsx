import { type ReactNode, useState } from "react";

import type { Emergency } from "../api/types";
import { useForbidden } from "../desk/session";
import { KeyButton } from "../components/KeyButton";
import { Icon } from "../components/Icon";
import { Tabs } from "../components/Tabs";
import { Timeline } from "../components/Timeline";
import { Actions } from "../queue/Ownership";
import { Ladder } from "../signalling/Ladder";
import { EndDialog } from "./EndDialog";
import { Facts } from "./Facts";
import { Members } from "./Members";
import { hasEndFailed, statusOf } from "./status";

export function Detail({ emergency }: { emergency: Emergency }): ReactNode {
  const [dialog, setDialog] = useState<"end" | "close-here">();
  const forbidden = useForbidden("supervisor");

  const { end } = emergency;
  const { tone, icon, long } = statusOf(emergency);
  const path = `/api/emergencies/${emergency.id}`;

  return (
    <section className="detail" data-tone={tone} aria-label="Selected emergency">
      <p className="status toned">
        <Icon name={icon} /> {long}
      </p>
      <h2 title={emergency.group ?? emergency.name}>{emergency.name}</h2>
      <p className="quiet origin" title={emergency.initiator}>
        Started by {emergency.initiator_name}
      </p>

      <Actions item={emergency} path={path}>
        {" "}
        <span className="spacer" />
        <KeyButton
          hotkey="E"
          unavailable={end ? `Ended by ${end.by}` : forbidden}
          onPress={() => setDialog("end")}
        >
          End emergency…
        </KeyButton>
      </Actions>
      <Facts emergency={emergency} />

      {hasEndFailed(emergency) && (
        <div className="buttons actions">
          <KeyButton hotkey="L" unavailable={forbidden} onPress={() => setDialog("close-here")}>
            End here only…
          </KeyButton>
        </div>
      )}

      <Tabs
        tabs={[
          { hotkey: "t", title: "Timeline", content: <Timeline path={path} version={emergency} /> },
          {
            hotkey: "m",
            title: `Members (${emergency.delivery.total})`,
            content: <Members emergency={emergency} />,
          },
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
