import type { ReactNode } from "react";

import { alerts, status } from "../live/feed";
import { useStore } from "../live/store";
import { InfoDialog } from "../components/Dialog";
import { count } from "../components/format";
import { isOwner } from "../queue/prompts";

export function DesksDialog({ onClose }: { onClose: () => void }): ReactNode {
  const people = useStore(status)?.health.signed_in ?? [];
  const open = useStore(alerts)?.filter(({ cancel }) => !cancel) ?? [];
  return (
    <InfoDialog title="Signed in" onClose={onClose}>
      <ul>
        {people.map((person) => (
          <li key={person.name + person.role}>
            <strong>{person.name}</strong>{" "}
            <span className="quiet">
              {person.role}, with{" "}
              {count(open.filter((alert) => isOwner(alert, person)).length, "alert")}
            </span>
          </li>
        ))}
      </ul>
      {people.every(({ role }) => role === "dispatcher") && (
        <p className="warn">No supervisor is signed in, so an escalation calls nobody more.</p>
      )}
    </InfoDialog>
  );
}
