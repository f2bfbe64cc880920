import type { ReactNode } from "react";

import { engineLost } from "../live/feed";
import { useStore } from "../live/store";
import { Icon } from "../components/Icon";

export function EngineLost(): ReactNode {
  if (!useStore(engineLost)) return null;
  return (
    <div className="lost" role="alert">
      <div>
        <h2>
          <Icon name="cross" /> This desk has lost the engine
        </h2>
        <p>New alerts cannot reach it, and what it shows is out of date. It keeps trying.</p>
      </div>
    </div>
  );
}
