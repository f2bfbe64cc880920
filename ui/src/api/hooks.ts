import { useEffect, useRef, useState } from "react";

import { type ApiError, request } from "./transport";

const REFRESH_GAP_MS = 300;
const TYPING_PAUSE_MS = 150;

interface Resource<T> {
  data?: T;
  error?: string;
  /** A JSON pointer to the bad part of the request. */
  pointer?: string;
}

/**
 * Fetches `path`, or posts `body` to it. It does so again whenever `version` or the body
 * changes, but only a few times a second.
 */
export function useResource<T>(
  path: string | undefined,
  version?: unknown,
  body?: object,
): Resource<T> {
  const [result, setResult] = useState<Resource<T> & { path: string }>();
  const refresh = useRef<(json?: string) => void>(undefined);

  useEffect(() => {
    if (!path) return;
    let wanted: { json?: string } | undefined;
    let [busy, mounted] = [false, true];
    const load = async (): Promise<void> => {
      busy = true;
      while (wanted && mounted) {
        const { json } = wanted;
        wanted = undefined;
        const loaded = await request<T>(json ? "POST" : "GET", path, json && JSON.parse(json)).then(
          (data) => ({ data }),
          ({ message, pointer }: ApiError) => ({ error: message, pointer }),
        );
        if (mounted) setResult({ ...loaded, path });
        await new Promise((resolve) => setTimeout(resolve, REFRESH_GAP_MS));
      }
      busy = false;
    };
    refresh.current = (json) => {
      wanted = { json };
      if (!busy) void load();
    };
    return () => void (mounted = false);
  }, [path]);
  const json = body && JSON.stringify(body);
  useEffect(() => refresh.current?.(json), [path, version, json]);

  return result && result.path === path ? result : {};
}

/** The same for a path that changes as someone types. The last result stays until the next. */
export function useSearch<T>(path: string, version?: unknown): Resource<T> & { stale: boolean } {
  const [debounced, setDebounced] = useState(path);
  useEffect(() => {
    const timer = setTimeout(() => setDebounced(path), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [path]);
  const latest = useResource<T>(debounced, version);
  const [shown, setShown] = useState<Resource<T>>({});
  const isLoaded = latest.data !== undefined || latest.error !== undefined;
  if (isLoaded && latest !== shown) setShown(latest);
  return { ...shown, stale: !isLoaded || debounced !== path };
}

interface Action {
  busy: boolean;
  error?: string;
  run: (work: () => Promise<unknown>) => void;
}

/** Runs one request at a time, and keeps its error for the screen. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ busy: false });
  const run = (work: () => Promise<unknown>): void => {
    if (state.busy) return;
    setState({ busy: true });
    work().then(
      () => setState({ busy: false }),
      (error: Error) => setState({ busy: false, error: error.message }),
    );
  };
  return { ...state, run };
}
