import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import { useBarred } from "../desk/session";
import { KeyButton } from "../parts/Button";
import { Problem } from "../parts/Form";
import { Shape } from "../parts/Shape";
import { Tabs } from "../parts/Tabs";
import { Timeline } from "../parts/Timeline";
import { Acknowledge } from "../queue/Ownership";
import { Ladder } from "../signalling/Ladder";
import { CancelDialog } from "./CancelDialog";
import { Facts, type FactsProps } from "./Facts";
import { Members } from "./Members";
import { NoteDialog } from "./NoteDialog";
import { hasCancelFailed, standing } from "./standing";

export function Detail({ alert, nearest }: FactsProps): ReactNode {
  const [dialog, setDialog] = useState<"note" | "cancel" | "close-here">();
  const barred = useBarred("supervisor");
  const acknowledgement = useAction();

  const path = `/api/alerts/${alert.id}`;
  const { tone, shape, long } = standing(alert);
  const close = (): void => setDialog(undefined);
  const acknowledge = (): Promise<void> =>
    request("POST", `${path}/acknowledge?revision=${alert.revision}`);

  return (
    <section className="detail" data-tone={tone} aria-label="Selected alert">
      <p className="standing toned">
        <Shape name={shape} /> {long}
      </p>
      <h2 title={alert.user_name}>{alert.user_name}</h2>
      <p className="quiet origin" title={alert.user}>
        {[alert.organisation, alert.radio?.toUpperCase().replace(":", " radio ") ?? "MCPTT"]
          .filter(Boolean)
          .join(" · ")}
      </p>

      <div className="buttons actions">
        <Acknowledge item={alert} onPress={() => acknowledgement.run(acknowledge)} />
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
      </div>
      <Problem text={acknowledgement.error} />
      <Facts alert={alert} nearest={nearest} />

      {hasCancelFailed(alert) && (
        <div className="buttons actions">
          <KeyButton hotkey="L" unavailable={barred} onPress={() => setDialog("close-here")}>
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
