/** The site's own programs make and remove nodes, so any cloud or container engine can serve. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { dirname } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

import { z } from 'zod';

import type { ProviderLimits } from '../../config/site/providers.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { parseJson } from '../../model/values/json.ts';
import { addressDetails, type Provider } from '../provider.ts';
import { expectGreeting } from '../ssh-greeting.ts';

const MAX_OUTPUT_LENGTH = 2 ** 20;
const MAX_SHOWN_LENGTH = 500;
const RECHECK_MS = 500;
const NODE_ID = /^[0-9a-f]{32}$/;

/** Descriptor 3 closes with no line if this node dies. The program then ends too, and cannot race its own repeat. */
const WATCHED = `
(read -r _ <&3 || kill -KILL 0) >/dev/null 2>&1 &
exec "$0" 3<&-
`;

const text = z.string().max(1000).optional();

const createdSchema = z.object({
  host: z.string().regex(/^[\w:][\w.:-]*$/),
  port: z.int().min(1).max(65_535).default(22),
  username: z
    .string()
    .regex(/^\w[\w.-]*$/)
    .optional(),
  host_keys: z
    .array(z.string().regex(/^\S+ \S+( .*)?$/))
    .min(1)
    .max(10),
  python_path: text,
  az: text,
  cloud: text,
  region: text,
  host_id: text,
  external_id: text,
  public_ipv4: text,
  private_ipv4: text,
  public_ipv6: text,
  private_ipv6: text,
});

export interface CommandSettings extends ProviderLimits {
  readonly create: string;
  readonly delete: string;
  readonly list?: string;
  readonly timeoutMs: number;
}

export function commandProvider(name: string, settings: CommandSettings): Provider {
  const call = (program: string, env: Record<string, string>, signal: AbortSignal) =>
    run(program, { SLUICE_PROVIDER: name, ...env }, settings.timeoutMs, signal);

  return {
    async create({ id, label, tenant, slot }, signal) {
      const deadline = performance.now() + settings.timeoutMs;
      const env = {
        SLUICE_NODE_ID: id,
        SLUICE_LABEL: label,
        SLUICE_TENANT: tenant,
        SLUICE_SLOT: String(slot),
      };
      const created = parseCreated(await call(settings.create, env, signal));

      const { host, port, username, host_keys: hostKeys, python_path: pythonPath, ...details } = created;
      await waitForBoot(host, port, deadline, signal);
      const access = { type: 'ssh', host, port, username, hostKeys } as const;
      return { access, pythonPath, details: { ...addressDetails(host), ...details } };
    },

    async delete(id, signal) {
      await call(settings.delete, { SLUICE_NODE_ID: id }, signal);
    },

    async list(signal) {
      const output = settings.list === undefined ? '' : await call(settings.list, {}, signal);
      return output.split(/\s+/).filter((word) => NODE_ID.test(word));
    },
  };
}

function parseCreated(output: string): z.output<typeof createdSchema> {
  const json = parseJson(output);
  const { data, error } = createdSchema.safeParse(json);
  if (data) return data;

  const field = error.issues[0]?.path.join('.') || 'it';
  const fault = json === undefined ? 'it is not JSON' : `${field} is wrong or missing`;
  throw new UserError(
    `The create program must print one JSON object with "host" and "host_keys", but ${fault}.`,
  );
}

async function waitForBoot(host: string, port: number, deadline: number, signal: AbortSignal): Promise<void> {
  for (;;) {
    try {
      return await expectGreeting(host, port, signal);
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(RECHECK_MS, undefined, { signal });
    }
  }
}

/** Resolves to the program's output. The program gets Sluice's environment, where a cloud's credentials usually are. */
async function run(
  program: string,
  env: Record<string, string>,
  timeoutMs: number,
  stop: AbortSignal,
): Promise<string> {
  const options = { cwd: dirname(program), env: { ...process.env, ...env }, detached: true };
  const child = spawn('/bin/sh', ['-c', WATCHED, program], {
    ...options,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const [, output, errors, lifeline] = child.stdio as unknown as [null, Readable, Readable, Writable];
  const [stdout, stderr] = [tailOf(output), tailOf(errors)];
  const closed = new Promise((resolve) => child.on('close', resolve));
  lifeline.on('error', () => undefined);

  try {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(timeoutMs)]);
    const [status] = (await once(child, 'exit', { signal })) as [number | null];
    lifeline.end('\n');

    // A daemon that the program started may keep its output open.
    await Promise.race([closed, sleep(RECHECK_MS)]);
    if (status === 0) return stdout();
    throw new UserError(
      `${program} ended with exit status ${String(status)}. ${stderr().trim().slice(-MAX_SHOWN_LENGTH)}`,
    );
  } catch (error) {
    if (error instanceof UserError || stop.aborted) throw error;
    const cause =
      (error as Error).name === 'AbortError' ? `ran for more than ${timeoutMs / 1000} s` : messageOf(error);
    throw new UserError(`${program} ${cause}. Check it, or the provider's timeout.`);
  } finally {
    if (!lifeline.writableEnded) lifeline.destroy();
    for (const pipe of [output, errors]) pipe.destroy();
  }
}

function tailOf(stream: Readable): () => string {
  let tail = '';
  stream.setEncoding('utf8').on('data', (chunk: string) => (tail = (tail + chunk).slice(-MAX_OUTPUT_LENGTH)));
  return () => tail;
}
