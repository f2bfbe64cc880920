import { type ReactNode, useState } from "react";

import { useAction } from "../api/hooks";
import { request } from "../api/transport";
import { useKeys } from "../desk/keys";
import { KeyButton } from "../parts/Button";
import { Problem } from "../parts/Form";
import { Shape } from "../parts/Shape";
import { CancelDialog } from "./CancelDialog";
import { Facts, type FactsProps } from "./Facts";
import { Members } from "./Members";
import { NoteDialog } from "./NoteDialog";
import { standing } from "./standing";
import { Timeline } from "./Timeline";

export function Detail({ alert, nearest }: FactsProps): ReactNode {
  const [dialog, setDialog] = useState<"note" | "cancel">();
  const [tab, setTab] = useState<"timeline" | "members">(
    alert.adhoc && alert.active ? "members" : "timeline",
  );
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
        {[alert.organisation, "MCPTT"].filter(Boolean).join(" · ")}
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
      {dialog === "cancel" && <CancelDialog alert={alert} onClose={close} />}
    </section>
  );
}
