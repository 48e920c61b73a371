/**
 * The snapshot of a working copy carries the repositories of its submodules, since their commits may exist nowhere
 * else. No push or fetch can make such a folder.
 */
import { join } from 'node:path';

import { Repository } from '../repository.ts';

/** A snapshot carries only the submodules that are checked out. */
export const FOR_WORKING_COPY = 'For a working copy, run "git submodule update --init --recursive".';

export function carriedPath(gitDir: string, pin: string): string {
  return join(gitDir, 'sluice-submodules', `${pin}.git`);
}

export function findCarried({ gitDir }: Repository, pin: string): Repository | undefined {
  return Repository.find(carriedPath(gitDir, pin));
}
