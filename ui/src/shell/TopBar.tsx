import { type ReactNode, useState } from "react";

import type { Operator } from "../api/types";
import { signOut, useForbidden } from "../desk/session";
import { switchTheme, theme } from "../desk/theme";
import { alerts, emergencies } from "../live/feed";
import { useStore } from "../live/store";
import { FormDialog } from "../components/FormDialog";
import { Clock } from "../components/Time";
import { open, type Screen, screen, SCREENS } from "../desk/navigation";

function ScreenButton(props: {
  name: Screen;
  role?: "supervisor" | "admin";
  count?: number;
}): ReactNode {
  const { name, role, count } = props;
  const forbidden = useForbidden(role);
  return (
    <button
      aria-current={useStore(screen) === name && "page"}
      aria-disabled={Boolean(forbidden)}
      title={forbidden || undefined}
      onClick={forbidden ? undefined : () => open(name)}
    >
      {name}
      {Boolean(count) && ` (${count})`}
    </button>
  );
}

export function TopBar({ operator, drill }: { operator: Operator; drill: boolean }): ReactNode {
  const [leaving, setLeaving] = useState(false);
  const counts: Partial<Record<Screen, number>> = {
    Emergencies: useStore(emergencies)?.filter(({ on_board }) => on_board).length,
    "Adhoc groups": useStore(alerts)?.filter(({ adhoc, active }) => adhoc && active).length,
  };
  const stay = (): void => setLeaving(false);
  return (
    <header className="top">
      <h1>Tocsin</h1>
      <nav aria-label="Screens">
        {SCREENS.map((one) => (
          <ScreenButton key={one.name} {...one} count={counts[one.name]} />
        ))}
      </nav>
      {drill && (
        <strong className="drill-label">
          DRILL<span> · simulated units, no real alerts</span>
        </strong>
      )}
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
        <FormDialog
          title={`Sign ${operator.name} out?`}
          onClose={stay}
          submit="Sign out"
          onSubmit={signOut}
          dismiss="Stay"
        >
          <p>This desk shows no alert until someone signs in again.</p>
        </FormDialog>
      )}
    </header>
  );
}
