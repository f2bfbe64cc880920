import { type ReactNode, useState } from "react";

import { useForbidden } from "../desk/session";
import { KeyButton } from "../components/KeyButton";
import { Icon } from "../components/Icon";
import { Pane } from "../components/Pane";
import { Tabs } from "../components/Tabs";
import { Timeline } from "../components/Timeline";
import { Actions } from "../queue/Ownership";
import { Ladder } from "../signalling/Ladder";
import { CancelDialog } from "./CancelDialog";
import { Facts, type FactsProps } from "./Facts";
import { Members } from "./Members";
import { NoteDialog } from "./NoteDialog";
import { hasCancelFailed, statusOf, titleOf } from "./status";

export function Detail({ alert, nearest }: FactsProps): ReactNode {
  const [dialog, setDialog] = useState<"note" | "cancel" | "close-here">();
  const forbidden = useForbidden("supervisor");

  const path = `/api/alerts/${alert.id}`;
  const { tone, icon, long } = statusOf(alert);
  const close = (): void => setDialog(undefined);

  return (
    <section className="detail" data-tone={tone} aria-label="Selected alert">
      <p className="status toned">
        <Icon name={icon} /> {long}
      </p>
      <h2 title={alert.user_name}>{titleOf(alert)}</h2>
      <p className="quiet origin" title={alert.user}>
        {[alert.organisation, alert.radio?.toUpperCase().replace(":", " radio ") ?? "MCPTT"]
          .filter(Boolean)
          .join(" · ")}
      </p>

      <Actions item={alert} path={path}>
        {" "}
        <KeyButton hotkey="N" onPress={() => setDialog("note")}>
          Add note
        </KeyButton>
        <span className="spacer" />
        <KeyButton
          hotkey="C"
          unavailable={alert.cancel !== null && `Cancelled by ${alert.cancel.by}`}
          onPress={() => setDialog("cancel")}
        >
          Cancel alert…
        </KeyButton>
      </Actions>
      <Pane name="The list of facts">
        <Facts alert={alert} nearest={nearest} />
      </Pane>

      {hasCancelFailed(alert) && (
        <div className="buttons actions">
          <KeyButton hotkey="L" unavailable={forbidden} onPress={() => setDialog("close-here")}>
            Close here only…
          </KeyButton>
        </div>
      )}

      <Tabs
        first={alert.adhoc && alert.active ? "m" : "t"}
        tabs={[
          { hotkey: "t", title: "Timeline", content: <Timeline path={path} version={alert} /> },
          {
            hotkey: "m",
            title: alert.adhoc ? "Participants" : `Members (${alert.delivery.total})`,
            content: <Members alert={alert} />,
          },
          {
            hotkey: "i",
            title: "Signalling",
            content: <Ladder path={`${path}/signalling`} version={alert} />,
          },
        ]}
      />

      {dialog === "note" && <NoteDialog alert={alert} onClose={close} />}
      {(dialog === "cancel" || dialog === "close-here") && (
        <CancelDialog alert={alert} action={dialog} onClose={close} />
      )}
    </section>
  );
}
