/** Requests to a forge's API, with limits on their time and size. */
import { Agent, EnvHttpProxyAgent, fetch as send, type Dispatcher } from 'undici';
import type { z } from 'zod';

import { messageOf } from '../../../model/faults/errors.ts';
import { NoAnswer } from './errors.ts';

const TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 32 * 2 ** 20;

/** Lists are read whole. A longer list is an error, and is never cut short silently. */
export const MAX_PAGES = 100;

export interface HttpRequest {
  readonly method?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** This can shorten the usual timeout, but not extend it. */
  readonly timeoutMs?: number;
  /** The default is `follow`, which drops `Authorization`, but no other header, on a redirect to another host. */
  readonly redirect?: 'follow' | 'manual';
}

export class HttpClient {
  readonly #dispatcher: Dispatcher;

  constructor(verifyTls: boolean) {
    const tls = { rejectUnauthorized: verifyTls };
    const limits = { connect: tls, maxResponseSize: MAX_REPLY_BYTES };
    const hasProxy = Object.keys(process.env).some((name) => /^https?_proxy$/i.test(name));
    this.#dispatcher = hasProxy ? new EnvHttpProxyAgent({ ...limits, requestTls: tls }) : new Agent(limits);
  }

  /** Resolves once the whole reply has arrived. Throws `NoAnswer` if it does not arrive. */
  async fetch(url: string, request: HttpRequest): Promise<Response> {
    const { method, headers, body, redirect, timeoutMs = TIMEOUT_MS } = request;
    try {
      const signal = AbortSignal.timeout(Math.ceil(Math.min(timeoutMs, TIMEOUT_MS)));
      const reply = await send(url, {
        method,
        headers,
        body,
        redirect,
        dispatcher: this.#dispatcher,
        signal,
      });
      const content = await reply.arrayBuffer();
      const init = { status: reply.status, headers: [...reply.headers] };
      return new Response(content.byteLength > 0 ? content : null, init);
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error;
      throw new NoAnswer(`${new URL(url).host} does not answer (${messageOf(cause) || 'no connection'}).`);
    }
  }

  /** Closing also aborts the requests that are in flight. */
  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }
}

/** Validates a reply against its schema, and names the request if the reply does not fit. */
export function parseReply<Value>(request: string, schema: z.ZodType<Value>, reply: unknown): Value {
  const result = schema.safeParse(reply);
  if (result.success) return result.data;
  throw new Error(`The reply to ${request} is not what Sluice expects: ${firstIssue(result.error)}`);
}

export function firstIssue({ issues: [issue] }: z.ZodError): string {
  return `${issue?.path.join('.') || 'the whole'}: ${issue?.message ?? ''}.`;
}

export function tooManyPages(request: string): Error {
  return new Error(
    `The reply to ${request} has more than ${MAX_PAGES} pages, which is the most that Sluice reads.`,
  );
}
