import { type ReactNode, useEffect, useState } from "react";

import { Operators } from "../admin/Operators";
import { AlertsScreen } from "../alerts/AlertsScreen";
import { select, selectAmong } from "../alerts/selection";
import type { Operator } from "../api/types";
import { CriteriaScreen } from "../criteria/CriteriaScreen";
import { refreshDesk } from "../desk/session";
import { follow } from "../live/feed";
import { Banner } from "./Banner";
import { Closing } from "./Closing";
import { EngineLost } from "./EngineLost";
import { HealthStrip } from "./HealthStrip";
import { type Screen, TopBar } from "./TopBar";

export function Console({ operator, drill }: { operator: Operator; drill: boolean }): ReactNode {
  const [screen, setScreen] = useState<Screen>("Alerts");
  useEffect(() => follow(() => void refreshDesk()), []);

  const show = (id: number): void => {
    setScreen("Alerts");
    select(id);
  };
  const open = (next: Screen): void => {
    setScreen(next);
    if (next === "Adhoc groups") selectAmong((alert) => alert.adhoc !== null);
  };
  return (
    <div className="console">
      <TopBar operator={operator} drill={drill} screen={screen} onScreen={open} />
      <Banner drill={drill} onShow={show} />
      <div className="work">
        <main>
          {(screen === "Alerts" || screen === "Adhoc groups") && (
            <AlertsScreen adhocOnly={screen === "Adhoc groups"} drill={drill} />
          )}
          {screen === "Criteria" && <CriteriaScreen />}
          {screen === "Operators" && <Operators />}
        </main>
        <EngineLost />
        <Closing />
      </div>
      <HealthStrip />
    </div>
  );
}
