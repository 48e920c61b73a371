import { useEffect, useState } from 'preact/hooks';

import { messageOf } from '../../../../model/faults/errors.ts';
import { ROOT } from './location.ts';
import { useStore } from './store.ts';
import { token } from './token.ts';

const RETRY_MS = 2000;

export class ApiError extends Error {
  /** The HTTP status, or zero if the server did not answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }

  /** True if the same request may succeed later. */
  get isTransient(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

export function toApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError(0, messageOf(error));
}

export function apiPath(tenant: string, path: string): string {
  return `api/tenant/${encodeURIComponent(tenant)}/${path}`;
}

/** Fetches a path of the site with the user's token. Rejects with an `ApiError` unless the response is a success. */
export async function request(
  path: string,
  init: Omit<RequestInit, 'headers'> = {},
  bearer = token.get(),
): Promise<Response> {
  const headers = { Accept: 'application/json', ...(bearer && { Authorization: `Bearer ${bearer}` }) };
  const response = await fetch(new URL(path, ROOT), { ...init, headers }).catch(() => {
    throw new ApiError(0, 'Sluice does not answer.');
  });
  if (response.ok) return response;

  const body = (await response.json().catch(() => undefined)) as { error?: string } | undefined;
  throw new ApiError(response.status, body?.error ?? `Sluice answers with status ${response.status}.`);
}

export async function post(path: string, body: object = {}): Promise<void> {
  await request(path, { method: 'POST', body: JSON.stringify(body) });
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export interface Loaded<Data> {
  /** The latest data. It is kept while a reload fails with a transient error. */
  readonly data?: Data;
  readonly error?: ApiError;
  readonly reload: () => void;
}

/** Makes `useApi` reload at this interval, for as long as it gets data. */
export function pollEvery(ms: number): (data: unknown) => number | undefined {
  return (data) => (data ? ms : undefined);
}

/** Loads JSON. `againAfterMs` gives the delay before the next load, if any. A transient failure is always retried. */
export function useApi<Data>(
  path: string | undefined,
  againAfterMs?: (data: Data | undefined) => number | undefined,
): Loaded<Data> {
  const bearer = useStore(token);
  const [round, setRound] = useState(0);
  const [state, setState] = useState<{ key?: string; data?: Data; error?: ApiError }>({});
  const key = `${path ?? ''} ${bearer}`;

  useEffect(() => {
    const ended = new AbortController();

    async function poll(url: string): Promise<void> {
      while (true) {
        const answer: { data?: Data; error?: ApiError } = await request(url, { signal: ended.signal })
          .then(async (response) => ({ data: (await response.json()) as Data }))
          .catch((error: unknown) => ({ error: toApiError(error) }));
        if (ended.signal.aborted) return;

        const isTransient = answer.error?.isTransient;
        setState((before) => ({
          key,
          data: isTransient && before.key === key ? before.data : undefined,
          ...answer,
        }));

        const waitMs = isTransient ? RETRY_MS : againAfterMs?.(answer.data);
        if (waitMs === undefined) return;
        do await sleep(waitMs);
        while (document.hidden);
      }
    }

    if (path !== undefined) void poll(path);
    return () => ended.abort();
  }, [key, round]);

  return { ...(state.key === key && state), reload: () => setRound((before) => before + 1) };
}
