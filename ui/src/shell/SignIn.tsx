import type { ReactNode } from "react";

import { ApiError, request } from "../api/transport";
import type { Schemas } from "../api/types";
import { refreshDesk } from "../desk/session";
import { windowState } from "../desk/window";
import { useStore } from "../live/store";
import { Field, Form } from "../components/Form";
import { Icon } from "../components/Icon";
import { QuitDialog } from "./QuitDialog";

async function signIn({ name, password }: Record<string, string>): Promise<void> {
  await request("POST", "/api/desk", { name, password });
  await refreshDesk();
}

async function setUp({ name, password, again, code }: Record<string, string>): Promise<void> {
  if (password !== again) throw new ApiError("the two passwords differ");
  await request("POST", "/api/set-up", { name, password, code });
  await refreshDesk();
}

export function SignIn({ desk }: { desk: Schemas["Desk"] | undefined }): ReactNode {
  const { unacknowledged } = useStore(windowState);
  return (
    <div className="console">
      <section className={unacknowledged > 0 ? "banner alarm" : "banner"} aria-label="Alarm">
        <strong role="alert">
          {unacknowledged > 0 ? (
            <>
              <Icon name="triangle" /> {unacknowledged} unacknowledged. Sign in to respond.
            </>
          ) : (
            "Nobody is signed in at this desk"
          )}
        </strong>
      </section>
      <div className="work">
        <main className="sign-in">
          <h1>Tocsin</h1>
          {!desk && <p className="quiet">Waiting for the engine…</p>}
          {desk?.needs_set_up === true && (
            <Form submit="Create the admin" onSubmit={setUp}>
              <p>This is the first start. Create the admin, who then adds the other operators.</p>
              <Field label="Name" name="name" required autoFocus />
              <Field label="Password" name="password" type="password" minLength={8} required />
              <Field label="Password again" name="again" type="password" required />
              {desk.needs_code && (
                <>
                  <Field label="Set-up code" name="code" autoComplete="one-time-code" required />
                  <p className="quiet">
                    The server printed it at its start. It is also in the file set-up-code, in the
                    data folder.
                  </p>
                </>
              )}
            </Form>
          )}
          {desk?.needs_set_up === false && (
            <Form submit="Sign in" onSubmit={signIn}>
              <Field label="Name" name="name" autoComplete="username" required autoFocus />
              <Field
                label="Password"
                name="password"
                type="password"
                autoComplete="current-password"
                required
              />
            </Form>
          )}
        </main>
        <QuitDialog />
      </div>
    </div>
  );
}
