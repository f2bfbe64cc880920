import type { ReactNode } from "react";

import { useStore } from "../live/store";
import { Changes } from "./Changes";
import { Directory } from "./Directory";
import { Import } from "./Import";
import { Operators } from "./Operators";
import { page, type Page, PAGES } from "./pages";
import { Settings } from "./Settings";
import { Start } from "./Start";
import { Tokens } from "./Tokens";

const CONTENT: Record<Page, ReactNode> = {
  Start: <Start />,
  Users: <Directory table="users" />,
  Groups: <Directory table="groups" />,
  Members: <Directory table="members" />,
  Radios: <Directory table="radios" />,
  Import: <Import />,
  Operators: <Operators />,
  Tokens: <Tokens />,
  Settings: <Settings />,
  Changes: <Changes />,
};

export function AdminScreen(): ReactNode {
  const shown = useStore(page);
  return (
    <>
      <nav className="pages" aria-label="Admin pages">
        {PAGES.map((name) => (
          <button key={name} aria-current={name === shown && "page"} onClick={() => page.set(name)}>
            {name}
          </button>
        ))}
      </nav>
      <section className="page" key={shown} aria-label={shown}>
        <h2>{shown}</h2>
        {CONTENT[shown]}
      </section>
    </>
  );
}
