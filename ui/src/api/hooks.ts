import { useEffect, useRef, useState } from "react";

import { request } from "./transport";

const REFRESH_GAP_MS = 300;

export interface Resource<T> {
  data?: T;
  error?: string;
}

/** Fetches `path`, and again whenever `version` changes, but only a few times a second. */
export function useResource<T>(path: string, version?: unknown): Resource<T> {
  const [result, setResult] = useState<Resource<T> & { path: string }>();
  const refresh = useRef(() => {});

  useEffect(() => {
    let [wanted, busy, mounted] = [false, false, true];
    const load = async (): Promise<void> => {
      busy = true;
      while (wanted && mounted) {
        wanted = false;
        const loaded = await request<T>("GET", path).then(
          (data) => ({ data }),
          (error: Error) => ({ error: error.message }),
        );
        if (mounted) setResult({ ...loaded, path });
        await new Promise((resolve) => setTimeout(resolve, REFRESH_GAP_MS));
      }
      busy = false;
    };
    refresh.current = () => {
      wanted = true;
      if (!busy) void load();
    };
    return () => void (mounted = false);
  }, [path]);
  useEffect(() => refresh.current(), [path, version]);

  return result?.path === path ? result : {};
}

export interface Action {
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
