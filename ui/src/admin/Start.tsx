import { type ReactNode, useState } from "react";

import { useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Alert, Operator, Schemas } from "../api/types";
import { status } from "../live/feed";
import { useStore } from "../live/store";
import { FormDialog } from "../components/FormDialog";
import { Icon } from "../components/Icon";
import { showAlert } from "../desk/navigation";
import { IdentityField } from "./IdentityField";
import { page, type Page } from "./pages";

function Step({
  done,
  title,
  children,
}: {
  done: boolean;
  title: string;
  children: ReactNode;
}): ReactNode {
  return (
    <li>
      <Icon name={done ? "tick" : "dash"} />
      <div>
        <h3>
          {title}{" "}
          <span className={done ? "quiet small" : "warn small"}>{done ? "done" : "to do"}</span>
        </h3>
        {children}
      </div>
    </li>
  );
}

function PageLink({ to, children }: { to: Page; children: string }): ReactNode {
  return (
    <button className="link underlined" onClick={() => page.set(to)}>
      {children}
    </button>
  );
}

export function Start(): ReactNode {
  const [testing, setTesting] = useState(false);
  const health = useStore(status)?.health;
  const members = useResource<Schemas["DirectoryPage"]>(
    "/api/directory/members",
    health?.directory_users,
  ).data;
  const operators = useResource<Operator[]>("/api/operators").data;
  const alerts = useResource<Schemas["HistoryPage"]>("/api/history").data;
  const example = members?.rows[0];

  return (
    <>
      <ol className="steps">
        <Step done={health?.core.state === "up"} title="Connect to the SIP core">
          <p>
            <PageLink to="Settings">Name the core and the radio systems</PageLink>. Until the core
            answers, alerts reach the desks and the radios, but no MCPTT phone.
          </p>
        </Step>
        <Step done={Boolean(example)} title="Fill the directory">
          <p>
            <PageLink to="Import">Import files</PageLink>, or{" "}
            <PageLink to="Users">add users</PageLink>, <PageLink to="Groups">a group</PageLink> and{" "}
            <PageLink to="Members">its members</PageLink> by hand.
          </p>
        </Step>
        <Step done={(operators?.length ?? 0) > 1} title="Let the team in">
          <p>
            <PageLink to="Operators">Add dispatchers and supervisors</PageLink>, and{" "}
            <PageLink to="Tokens">issue tokens</PageLink> for gateways.
          </p>
        </Step>
        <Step done={Boolean(alerts?.rows.length)} title="Hear it work">
          <button className="primary" disabled={!example} onClick={() => setTesting(true)}>
            Raise a test alert…
          </button>
        </Step>
      </ol>
      {testing && (
        <FormDialog
          title="Raise a test alert?"
          submit="Raise the alert"
          onClose={() => setTesting(false)}
          onSubmit={(who) =>
            request<Alert>("POST", "/api/test-alert", who).then(({ id }) => showAlert(id))
          }
        >
          <p className="warn">
            The group's members and every desk get it as a real emergency alert. Warn them first,
            and cancel it as a test.
          </p>
          <IdentityField label="From" name="user" from="users" initial={example?.user} />
          <IdentityField label="In" name="group" from="groups" initial={example?.group} />
        </FormDialog>
      )}
    </>
  );
}
