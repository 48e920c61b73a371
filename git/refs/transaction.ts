import { rmSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

import { NO_COMMIT } from '../../model/change.ts';
import { messageOf } from '../../model/faults/errors.ts';
import { ClassedError } from '../../model/faults/failure.ts';
import { unlessAbsent } from '../files.ts';
import { isObjectId } from '../objects/object.ts';
import { GitError } from '../process/command.ts';
import { CoprocessPool } from '../process/coprocess-pool.ts';
import { encodeName, isRefName, refPath } from './names.ts';
import type { RefReader } from './refs.ts';

/** git holds a lock for milliseconds. One this old was left by a git that was killed, or by a power cut. */
const STALE_LOCK_MS = 30_000;
const GIVE_UP_MS = STALE_LOCK_MS + 15_000;
/** A failure that names no lock may still pass, as when git was ended from outside. */
const TRIES_WITHOUT_LOCK = 3;

/** What git says when the edits themselves are at fault. */
const BAD_EDITS = /exists; cannot create|at the same time|nonexistent object|non-commit object/;

const updaters = new CoprocessPool(['update-ref', '-m', 'sluice', '-z', '--stdin']);

/** `undefined` stands for a ref that does not exist. */
export interface RefEdit {
  readonly ref: string;
  readonly from: string | undefined;
  readonly to: string | undefined;
}

/**
 * Makes all the edits and returns true, or makes none and returns false when a ref is not as expected. After a `false`
 * the caller must read the refs again: git may have died just after making the edits.
 *
 * Others do not see the edits at once. git makes the updates in the order given, and then the deletions. Native git
 * does this work because isomorphic-git's `writeRef` has no compare-and-swap.
 */
export async function transact(refs: RefReader, edits: readonly RefEdit[]): Promise<boolean> {
  const { gitDir } = refs;
  const request = `start\0${edits.map(commandFor).join('')}commit\0`;
  const deadline = performance.now() + GIVE_UP_MS;

  for (let tries = 1; ; tries++) {
    try {
      await send(gitDir, request);
      return true;
    } catch (error) {
      if (edits.some(({ ref, from }) => refs.ref(ref) !== from)) return false;

      const locked = messageOf(error).includes('File exists');
      if (locked ? performance.now() > deadline : tries >= TRIES_WITHOUT_LOCK) throw classed(error, gitDir);
      if (locked) removeStaleLocks(gitDir, edits);
      await sleep(Math.min(5 * 2 ** tries, 1000));
    }
  }
}

export function releaseUpdater(gitDir: string): Promise<void> {
  return updaters.release(gitDir);
}

/** Sends the request in one write, so that git never holds a lock while it waits for a node that has frozen or died. */
function send(gitDir: string, request: string): Promise<void> {
  return updaters.use(gitDir, async (git) => {
    git.send(encodeName(request));
    while ((await git.readLine()) !== 'commit: ok');
  });
}

/**
 * Unless the edits are at fault, the disk or a lock is. git may not say so: on a full disk it only "couldn't write".
 */
function classed(error: unknown, gitDir: string): unknown {
  if (BAD_EDITS.test(messageOf(error))) return error;

  const reason =
    `Refs cannot be moved in ${gitDir}. Check that its disk has room, and that this user may write there. ` +
    `git says: ${messageOf(error)}`;
  return new ClassedError({ kind: 'passing', reason }, { cause: error });
}

function commandFor({ ref, from = NO_COMMIT, to = NO_COMMIT }: RefEdit): string {
  if (!isRefName(ref) || !isObjectId(from) || !isObjectId(to)) {
    throw new GitError(`Cannot move ${JSON.stringify(ref)} from ${from} to ${to}: git allows no such name.`);
  }
  return from === to ? `verify ${ref}\0${from}\0` : `update ${ref}\0${to}\0${from}\0`;
}

/** Touches only the files that this same transaction would have left, had it been killed. */
function removeStaleLocks(gitDir: string, edits: readonly RefEdit[]): void {
  const locks = edits.map(({ ref }) => `${ref}.lock`);
  const names = ['packed-refs.new', 'packed-refs.lock', 'HEAD.lock', ...locks];

  for (const path of names.map((name) => refPath(gitDir, name))) {
    const stats = unlessAbsent(() => statSync(path));
    if (stats && Date.now() - stats.mtimeMs > STALE_LOCK_MS) rmSync(path, { force: true });
  }
}
