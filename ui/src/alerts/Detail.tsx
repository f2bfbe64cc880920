import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import { useKeys } from "../desk/keys";
import { desk } from "../desk/session";
import { useStore } from "../live/store";
import { KeyButton } from "../parts/Button";
import { Problem } from "../parts/Form";
import { Shape } from "../parts/Shape";
import { CancelDialog } from "./CancelDialog";
import { Facts, type FactsProps } from "./Facts";
import { Members } from "./Members";
import { NoteDialog } from "./NoteDialog";
import { hasCancelFailed, standing } from "./standing";
import { Timeline } from "./Timeline";

export function Detail({ alert, nearest }: FactsProps): ReactNode {
  const [dialog, setDialog] = useState<"note" | "cancel" | "close-here">();
  const [tab, setTab] = useState<"timeline" | "members">(
    alert.adhoc && alert.active ? "members" : "timeline",
  );
  const isDispatcher = useStore(desk)?.operator?.role === "dispatcher";
  const acknowledgement = useAction();
  useKeys({ t: () => setTab("timeline"), m: () => setTab("members") });

  const { tone, shape, long } = standing(alert);
  const close = (): void => setDialog(undefined);
  const acknowledge = (): Promise<void> =>
    request("POST", `/api/alerts/${alert.id}/acknowledge?revision=${alert.revision}`);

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
        <KeyButton
          className="primary"
          hotkey="A"
          unavailable={alert.acknowledged_by !== null && `${alert.acknowledged_by} has it`}
          onPress={() => acknowledgement.run(acknowledge)}
        >
          Acknowledge
        </KeyButton>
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
          <KeyButton
            hotkey="L"
            unavailable={isDispatcher && "This needs the supervisor role"}
            onPress={() => setDialog("close-here")}
          >
            Close here only…
          </KeyButton>
        </div>
      )}

      <div className="tabs" role="tablist">
        <button role="tab" aria-selected={tab === "timeline"} onClick={() => setTab("timeline")}>
          Timeline
        </button>
        <button role="tab" aria-selected={tab === "members"} onClick={() => setTab("members")}>
          {alert.adhoc ? "Participants" : `Members (${alert.delivery.total})`}
        </button>
      </div>
      <div className="scroller" role="tabpanel" aria-label={tab} tabIndex={0} key={tab}>
        {tab === "timeline" ? <Timeline alert={alert} /> : <Members alert={alert} />}
      </div>

      {dialog === "note" && <NoteDialog alert={alert} onClose={close} />}
      {(dialog === "cancel" || dialog === "close-here") && (
        <CancelDialog alert={alert} action={dialog} onClose={close} />
      )}
    </section>
  );
}
