import { type ReactNode, useState } from "react";

import { useKeys } from "../desk/keys";
import { Pane } from "./Pane";

interface Tab {
  hotkey: string;
  title: string;
  content: ReactNode;
}

export function Tabs({ tabs, first }: { tabs: Tab[]; first?: string }): ReactNode {
  const [key, setKey] = useState(first);
  const shown = tabs.find(({ hotkey }) => hotkey === key) ?? tabs[0];
  useKeys(Object.fromEntries(tabs.map(({ hotkey }) => [hotkey, () => setKey(hotkey)])));
  return (
    <>
      <div className="tabs" role="tablist">
        {tabs.map((tab) => (
          <button
            key={tab.hotkey}
            role="tab"
            aria-selected={tab === shown}
            onClick={() => setKey(tab.hotkey)}
          >
            {tab.title}
          </button>
        ))}
      </div>
      <div className="scroller" role="tabpanel" aria-label={shown?.title} tabIndex={0} key={key}>
        <Pane name="This tab">{shown?.content}</Pane>
      </div>
    </>
  );
}
