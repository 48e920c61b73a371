import type * as IsomorphicGit from 'isomorphic-git';

let loading: Promise<typeof IsomorphicGit> | undefined;

/** Loads isomorphic-git on first use. That takes 30 ms and 10 MB, which commands that only read need not pay. */
export function isomorphicGit(): Promise<typeof IsomorphicGit> {
  return (loading ??= import('isomorphic-git'));
}
