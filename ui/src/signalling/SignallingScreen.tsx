import type { ReactNode } from "react";

import { Tabs } from "../components/Tabs";
import { Ladder } from "./Ladder";

export function SignallingScreen(): ReactNode {
  return (
    <section className="page narrow" aria-label="Signalling">
      <Tabs
        tabs={[
          { hotkey: "1", title: "Recent messages", content: <Ladder path="/api/signalling" /> },
          {
            hotkey: "2",
            title: "Unreadable",
            content: <Ladder path="/api/signalling" unreadable />,
          },
        ]}
      />
    </section>
  );
}
