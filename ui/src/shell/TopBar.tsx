import { type ReactNode, useState } from "react";

import type { Operator } from "../api/types";
import { signOut } from "../desk/session";
import { switchTheme, theme } from "../desk/theme";
import { alerts } from "../live/feed";
import { useStore } from "../live/store";
import { CloseButton, Dialog } from "../parts/Dialog";
import { Form } from "../parts/Form";
import { Clock } from "../parts/Time";

const SCREENS = [
  { name: "Alerts", adminOnly: false },
  { name: "Adhoc groups", adminOnly: false },
  { name: "Criteria", adminOnly: true },
  { name: "Operators", adminOnly: true },
] as const;

export type Screen = (typeof SCREENS)[number]["name"];

interface Props {
  operator: Operator;
  drill: boolean;
  screen: Screen;
  onScreen: (screen: Screen) => void;
}

export function TopBar({ operator, drill, screen, onScreen }: Props): ReactNode {
  const [leaving, setLeaving] = useState(false);
  const adhocGroups = useStore(alerts)?.filter((alert) => alert.adhoc && alert.active).length ?? 0;
  const stay = (): void => setLeaving(false);
  return (
    <header className="top">
      <h1>Tocsin</h1>
      <nav>
        {SCREENS.map(({ name, adminOnly }) => {
          const barred = adminOnly && operator.role !== "admin";
          return (
            <button
              key={name}
              aria-current={name === screen && "page"}
              aria-disabled={barred}
              title={barred ? "This needs the admin role" : undefined}
              onClick={barred ? undefined : () => onScreen(name)}
            >
              {name}
              {name === "Adhoc groups" && adhocGroups > 0 && ` (${adhocGroups})`}
            </button>
          );
        })}
      </nav>
      {drill && <strong className="drill-label">DRILL · simulated units, no real alerts</strong>}
      <span className="quiet who">
        {operator.name} · {operator.role}
      </span>
      <button className="link" onClick={switchTheme}>
        {useStore(theme) === "day" ? "Night" : "Day"} theme
      </button>
      {!drill && (
        <button className="link" onClick={() => setLeaving(true)}>
          Sign out
        </button>
      )}
      <Clock />
      {leaving && (
        <Dialog title={`Sign ${operator.name} out?`} onClose={stay}>
          <Form
            submit="Sign out"
            onSubmit={signOut}
            beside={<CloseButton onClose={stay} label="Stay" />}
          >
            <p>This desk shows no alert until someone signs in again.</p>
          </Form>
        </Dialog>
      )}
    </header>
  );
}
