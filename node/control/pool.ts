/** Operators' commands to the pool, which the CLI and the web API share. */
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { POOL } from '../../actors/addresses.ts';
import type { PoolMessage } from '../../actors/pool/messages.ts';
import { supportOf } from '../../config/regex/index.ts';
import { UserError } from '../../model/faults/errors.ts';
import { MAX_HOLDS, type Hold, type PoolStatus } from '../../model/node.ts';
import { askPool } from '../status/views.ts';
import type { ControlChannel } from './channel.ts';

const CONFIRM_TIMEOUT_MS = 30_000;
const RECHECK_MS = 25;

/** Says why the autohold cannot be added, if it cannot. */
export function autoholdRefusal({ ref = '' }: Hold, { holds }: PoolStatus): string | undefined {
  const support = supportOf(ref);
  if (support.kind === 'invalid') return `"ref" is not a pattern: ${support.reason}. Correct it.`;
  return holds.length < MAX_HOLDS
    ? undefined
    : `There are ${MAX_HOLDS} autoholds already. Delete some with "sluice autohold-delete".`;
}

export function addAutohold(channel: ControlChannel, hold: Hold): Promise<void> {
  return commandPool(channel, { type: 'add-hold', hold }, (pool) => hasAutohold(pool, hold.id));
}

export function deleteAutohold(channel: ControlChannel, id: string): Promise<void> {
  return commandPool(channel, { type: 'delete-hold', id }, (pool) => !hasAutohold(pool, id));
}

export function hasAutohold({ holds }: PoolStatus, id: string): boolean {
  return holds.some((hold) => hold.id === id);
}

/** The pool gives no receipts, so this waits until its status shows the command's effect. */
export async function commandPool(
  channel: ControlChannel,
  message: PoolMessage,
  isDone: (pool: PoolStatus) => boolean,
): Promise<void> {
  await channel.post(POOL, message, randomBytes(16).toString('hex'));

  for (const deadline = Date.now() + CONFIRM_TIMEOUT_MS; Date.now() < deadline; await delay(RECHECK_MS)) {
    if (await askPool(channel.views).then(isDone, () => false)) return;
  }
  throw new UserError('The pool has not answered yet. The command is stored, and will be carried out.');
}
