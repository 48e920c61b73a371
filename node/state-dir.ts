/** A node's own folder: only one node uses it at a time, and it gives the node its name. */
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, messageOf, UserError } from '../model/faults/errors.ts';
import { parseJson } from '../model/values/json.ts';
import { tryLockFile } from '../transport/file-lock.ts';
import type { Startup } from './lifetime.ts';

const IDENTITY_FORMAT = 1;

const identitySchema = z.object({ format: z.number(), node: z.string().min(1) });

/** Holds the folder until the node stops. Returns the node's name, which is the same in every run. */
export function claimStateDir({ site, lifetime }: Startup): string {
  const folder = site.scheduler.stateDir;
  const lock = lockFolder(folder);
  lifetime.onStop(() => closeSync(lock));

  try {
    return readIdentity(join(folder, 'node.json'));
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC') throw error;
    throw new UserError(
      `The disk of the state_dir ${folder} is full. Sluice needs a few megabytes there to start.`,
    );
  }
}

function lockFolder(folder: string): number {
  let lock: number | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    lock = tryLockFile(join(folder, 'node.lock'));
  } catch (error) {
    throw new UserError(
      `Cannot write to the state_dir ${folder} (${codeOf(error) ?? messageOf(error)}). ` +
        'Make it a folder that this user can write to, or set another under [scheduler] in the site file.',
    );
  }

  if (lock !== undefined) return lock;
  throw new UserError(
    `Another node is running on ${folder}. Stop it, or give this one a state_dir of its own.`,
  );
}

function readIdentity(path: string): string {
  if (!existsSync(path)) {
    const identity = { format: IDENTITY_FORMAT, node: randomBytes(8).toString('hex') };
    writeWhole(path, `${JSON.stringify(identity)}\n`);
  }

  const identity = identitySchema.safeParse(parseJson(readFileSync(path, 'utf8'))).data;
  if (!identity) throw new UserError(`${path} is damaged. Remove it, and the node gives itself a new name.`);
  if (identity.format <= IDENTITY_FORMAT) return identity.node;

  throw new UserError(
    `${path} has format ${identity.format}, and this release reads up to ${IDENTITY_FORMAT}. ` +
      'Run the newer release that wrote it.',
  );
}

/** Writes a file that only its owner can read, and that is never seen half written. */
export function writeWhole(path: string, text: string): void {
  writeFileSync(`${path}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}
