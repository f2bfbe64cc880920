import { type ReactNode, useEffect, useState } from "react";

import { Operators } from "../admin/Operators";
import { AlertsScreen } from "../alerts/AlertsScreen";
import { select } from "../alerts/selection";
import type { Operator } from "../api/types";
import { refreshDesk } from "../desk/session";
import { Trainer } from "../drill/Trainer";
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
  return (
    <div className="console">
      <TopBar operator={operator} drill={drill} screen={screen} onScreen={setScreen} />
      <Banner drill={drill} onShow={show} />
      <div className="work">
        <main>
          {screen === "Alerts" && <AlertsScreen />}
          {screen === "Operators" && <Operators />}
          {drill && <Trainer />}
        </main>
        <EngineLost />
        <Closing />
      </div>
      <HealthStrip />
    </div>
  );
}
