import { request } from "../api/transport";
import type { Operator, Schemas } from "../api/types";
import { Store, useStore } from "../live/store";

const RETRY_MS = 1000;

/** Undefined until the engine has answered. */
export const desk = new Store<Schemas["Desk"] | undefined>(undefined);

/** Fetches who is signed in. If the engine is unreachable, the last value stays. */
export async function refreshDesk(): Promise<void> {
  try {
    const current = await request<Schemas["Desk"]>("GET", "/api/desk");
    if (current.drill && !current.operator) {
      current.operator = await request<Operator>("POST", "/api/drill/join");
    }
    desk.set(current);
  } catch {
    if (!desk.get()) setTimeout(() => void refreshDesk(), RETRY_MS);
  }
}
void refreshDesk();

export async function signOut(): Promise<void> {
  await request("DELETE", "/api/desk").finally(refreshDesk);
}

/** The message for an operator who lacks this role, or false. */
export function useForbidden(role?: "supervisor" | "admin"): string | false {
  const held = useStore(desk)?.operator?.role;
  return role !== undefined && held !== "admin" && held !== role && `This needs the ${role} role`;
}
