/** Requests to a forge's API, with limits on their time and size. */
import { Agent, EnvHttpProxyAgent, fetch as send, type Dispatcher } from 'undici';
import type { z } from 'zod';

import { messageOf } from '../../../model/faults/errors.ts';
import { NoAnswer } from './errors.ts';

const TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 32 * 2 ** 20;

/** Lists are read whole. One that is longer than this is an error, and never a silent part. */
export const MAX_PAGES = 100;

export interface Outgoing {
  readonly method?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** It may shorten the usual limit. */
  readonly timeoutMs?: number;
  /** `follow` by default, which drops `Authorization` on the way to another host, and no other header. */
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

  /** Resolves once the whole reply is here. Throws `NoAnswer` if it does not come. */
  async fetch(
    url: string,
    { method, headers, body, redirect, timeoutMs = TIMEOUT_MS }: Outgoing,
  ): Promise<Response> {
    try {
      const options = {
        dispatcher: this.#dispatcher,
        signal: AbortSignal.timeout(Math.ceil(Math.min(timeoutMs, TIMEOUT_MS))),
      };
      const reply = await send(url, { method, headers, body, redirect, ...options });
      const content = await reply.arrayBuffer();
      const init = { status: reply.status, headers: [...reply.headers] };
      return new Response(content.byteLength > 0 ? content : null, init);
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error;
      throw new NoAnswer(`${new URL(url).host} does not answer (${messageOf(cause) || 'no connection'}).`);
    }
  }

  /** Also ends the requests that are under way. */
  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }
}

/** Checks a reply where it enters. */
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
