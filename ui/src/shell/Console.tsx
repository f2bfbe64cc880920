import { type ReactNode, useEffect } from "react";

import { AdminScreen } from "../admin/AdminScreen";
import { AlertsScreen } from "../alerts/AlertsScreen";
import type { Operator } from "../api/types";
import { Pane } from "../components/Pane";
import { CriteriaScreen } from "../criteria/CriteriaScreen";
import { refreshDesk } from "../desk/session";
import { EmergenciesScreen } from "../emergencies/EmergenciesScreen";
import { HistoryScreen } from "../history/HistoryScreen";
import { connectFeed } from "../live/feed";
import { useStore } from "../live/store";
import { SignallingScreen } from "../signalling/SignallingScreen";
import { Banner } from "./Banner";
import { QuitDialog } from "./QuitDialog";
import { EngineLost } from "./EngineLost";
import { HealthStrip } from "./HealthStrip";
import { open, screen } from "../desk/navigation";
import { TopBar } from "./TopBar";

export function Console({ operator, drill }: { operator: Operator; drill: boolean }): ReactNode {
  const shown = useStore(screen);
  useEffect(() => connectFeed(() => void refreshDesk()), []);
  // The next operator at this desk may have another role.
  useEffect(() => () => open("Alerts"), []);

  return (
    <div className="console">
      <Pane name="The top bar">
        <TopBar operator={operator} drill={drill} />
      </Pane>
      <Banner drill={drill} />
      <div className="work">
        <main>
          <Pane key={shown} name="This screen">
            {(shown === "Alerts" || shown === "Adhoc groups") && (
              <AlertsScreen adhocOnly={shown === "Adhoc groups"} drill={drill} />
            )}
            {shown === "Emergencies" && <EmergenciesScreen drill={drill} />}
            {shown === "Criteria" && <CriteriaScreen />}
            {shown === "History" && <HistoryScreen />}
            {shown === "Signalling" && <SignallingScreen />}
            {shown === "Admin" && <AdminScreen />}
          </Pane>
        </main>
        <EngineLost />
        <QuitDialog />
      </div>
      <Pane name="The health strip">
        <HealthStrip />
      </Pane>
    </div>
  );
}
