import { type ReactNode, useEffect } from "react";

import { AdminScreen } from "../admin/AdminScreen";
import { AlertsScreen } from "../alerts/AlertsScreen";
import type { Operator } from "../api/types";
import { CriteriaScreen } from "../criteria/CriteriaScreen";
import { refreshDesk } from "../desk/session";
import { EmergenciesScreen } from "../emergencies/EmergenciesScreen";
import { HistoryScreen } from "../history/HistoryScreen";
import { follow } from "../live/feed";
import { useStore } from "../live/store";
import { SignallingScreen } from "../signalling/SignallingScreen";
import { Banner } from "./Banner";
import { Closing } from "./Closing";
import { EngineLost } from "./EngineLost";
import { HealthStrip } from "./HealthStrip";
import { open, screen as currentScreen } from "./screens";
import { TopBar } from "./TopBar";

export function Console({ operator, drill }: { operator: Operator; drill: boolean }): ReactNode {
  const screen = useStore(currentScreen);
  useEffect(() => follow(() => void refreshDesk()), []);
  // The next operator at this desk may have another role.
  useEffect(() => () => open("Alerts"), []);

  return (
    <div className="console">
      <TopBar operator={operator} drill={drill} />
      <Banner drill={drill} />
      <div className="work">
        <main>
          {(screen === "Alerts" || screen === "Adhoc groups") && (
            <AlertsScreen adhocOnly={screen === "Adhoc groups"} drill={drill} />
          )}
          {screen === "Emergencies" && <EmergenciesScreen drill={drill} />}
          {screen === "Criteria" && <CriteriaScreen />}
          {screen === "History" && <HistoryScreen />}
          {screen === "Signalling" && <SignallingScreen />}
          {screen === "Admin" && <AdminScreen />}
        </main>
        <EngineLost />
        <Closing />
      </div>
      <HealthStrip />
    </div>
  );
}
