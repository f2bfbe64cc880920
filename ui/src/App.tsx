import type { ReactNode } from "react";

import { desk } from "./desk/session";
import { useStore } from "./live/store";
import { Console } from "./shell/Console";
import { Crashed } from "./shell/Crashed";
import { SignIn } from "./shell/SignIn";

export function App(): ReactNode {
  const current = useStore(desk);
  return (
    <Crashed>
      {current?.operator ? (
        <Console operator={current.operator} drill={current.drill} />
      ) : (
        <SignIn desk={current} />
      )}
    </Crashed>
  );
}
