// The window reaches the API in-process, and a browser over HTTP. Only this file knows which.

import { Channel, invoke, isTauri } from "@tauri-apps/api/core";

import type { Schemas, Update } from "./types";

export const inWindow = isTauri();

const TIMEOUT_MS = 15_000;
/** These routes may process a whole directory or a million alerts. */
const SLOW = /^\/api\/(import|history|directory|settings)/;
const SLOW_TIMEOUT_MS = 300_000;

type Method = "GET" | "POST" | "PUT" | "DELETE";

interface Reply {
  status: number;
  body: string;
}

export class ApiError extends Error {
  constructor(
    detail: string,
    readonly pointer?: string,
  ) {
    super(detail.charAt(0).toUpperCase() + detail.slice(1));
  }
}

async function exchange(method: Method, path: string, body?: string): Promise<Reply> {
  if (inWindow) return invoke("request", { method, path, body: body ?? "" });
  const response = await fetch(path, {
    method,
    body,
    headers: { "Content-Type": "application/json" },
    signal: AbortSignal.timeout(SLOW.test(path) ? SLOW_TIMEOUT_MS : TIMEOUT_MS),
  });
  return { status: response.status, body: await response.text() };
}

export async function request<T = void>(method: Method, path: string, json?: unknown): Promise<T> {
  let status: number;
  let content: unknown;
  try {
    const reply = await exchange(method, path, JSON.stringify(json));
    status = reply.status;
    content = reply.body ? JSON.parse(reply.body) : undefined;
  } catch {
    throw new ApiError("the engine does not answer");
  }
  if (status < 400) return content as T;
  const problem = content as Schemas["Problem"] | undefined;
  throw new ApiError(problem?.detail ?? `error ${status}`, problem?.pointer ?? undefined);
}

/** A path with a query. Empty values are left out. */
export function withQuery(
  path: string,
  query: Record<string, string | number | boolean | null | undefined>,
): string {
  const given = Object.entries(query).filter(([, value]) => value || value === 0);
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text}` : path;
}

/** Saves a download. Returns its path in the window, and nothing in a browser. */
export async function save(path: string): Promise<string | undefined> {
  if (!inWindow)
    return void Object.assign(document.createElement("a"), { href: path, download: "" }).click();
  return invoke<string>("save", { path }).catch((cause: string) => {
    throw new ApiError(`it was not saved: ${cause}`);
  });
}

export async function fetchImage(path: string): Promise<Blob> {
  if (inWindow) return new Blob([await invoke<ArrayBuffer>("picture", { path })]);
  return (await fetch(path)).blob();
}

/** Passes on each update, and `null` if the feed ends. Returns a function that stops it. */
export function listen(onUpdate: (update: Update | null) => void): () => void {
  if (inWindow) {
    const updates = new Channel<Update | null>(onUpdate);
    invoke("listen", { updates }).catch(() => updates.onmessage(null));
    return () => (updates.onmessage = () => {});
  }
  const source = new EventSource("/api/events");
  source.onmessage = (event: MessageEvent<string>) => onUpdate(JSON.parse(event.data) as Update);
  source.onerror = () => onUpdate(null);
  return () => source.close();
}
