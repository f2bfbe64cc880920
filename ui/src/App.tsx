import type { ReactNode } from "react";

import { desk } from "./desk/session";
import { useStore } from "./live/store";
import { Console } from "./shell/Console";
import { ErrorBoundary } from "./shell/ErrorBoundary";
import { SignIn } from "./shell/SignIn";

export function App(): ReactNode {
  const current = useStore(desk);
  return (
    <ErrorBoundary>
      {current?.operator ? (
        <Console operator={current.operator} drill={current.drill} />
      ) : (
        <SignIn desk={current} />
      )}
    </ErrorBoundary>
  );
}
