import { readdirSync } from 'node:fs';
import { join } from 'node:path';

import type { CacheSpec } from '../../model/builds/setup.ts';
import type { RunnableJob } from '../../model/job.ts';
import type { RunAttempt } from '../../model/work/executor.ts';
import type { ExecutorOptions } from '../../workers/executor/services.ts';
import type { Files } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';
import { contextFor, createRig, refContext } from './rig.ts';

/** A step that prints what it finds in the cache, and then leaves its own word there. */
export const leaving = (word: string) => `cat deps/word 2>/dev/null; mkdir -p deps; echo ${word} > deps/word`;

export interface CachedBuild extends Partial<CacheSpec> {
  files?: Files;
  job?: Partial<RunnableJob>;
  request?: Partial<RunAttempt>;
  branch?: string;
  change?: number;
  tenant?: string;
  isBranchGated?: boolean;
}

/** An executor with a cache. Its builds cache `deps`, unless they name other paths. */
export function createCacheRig(options: Partial<ExecutorOptions> = {}, folder = scratchFolder()) {
  const cacheDir = options.cacheDir ?? join(folder, 'cache');
  const rig = createRig({ ...options, cacheDir }, folder);

  function jobFor(
    isCheck: boolean,
    { paths = ['deps'], keyFiles = [], isBranchGated = true, job }: CachedBuild,
  ) {
    return { caches: { specs: [{ paths, keyFiles }], isCheck, isBranchGated }, ...job };
  }

  function planChange(isCheck: boolean, script: string, more: CachedBuild = {}) {
    const base = contextFor(rig.app, { 'run.sh': script, ...more.files }, more.branch);
    const subject = { kind: 'change', change: { ...base.subject.change, number: more.change ?? 7 } };
    const context = { ...base, subject, tenant: more.tenant ?? 'main' };
    return [{}, jobFor(isCheck, more), { context, ...more.request }] as const;
  }

  async function run(...args: Parameters<typeof rig.run>) {
    const build = await rig.run(...args);
    const notes = [...build.output().matchAll(/^\[sluice \S+\] (The (?:cache|job has no cache).*)/gm)];
    return { ...build, found: build.printed().trim(), notes: notes.map(([, text]) => text).join('\n') };
  }

  const check = (script: string, more?: CachedBuild) => run(...planChange(true, script, more));
  const gate = (script: string, more?: CachedBuild) => run(...planChange(false, script, more));
  const settle = ({ attempt }, hasLanded: boolean) => rig.send({ type: 'settle-caches', attempt, hasLanded });

  async function land(script: string, more?: CachedBuild) {
    const build = await gate(script, more);
    await settle(build, true);
    return build;
  }

  /** Builds a commit under the name of a ref, as a pipeline does that runs after pushes. */
  function post(ref: string, commit: string, more: CachedBuild = {}) {
    return run({}, jobFor(true, more), { context: refContext(rig.app, ref, commit, commit) });
  }

  /** Resolves to what a build of the gate finds. That build fails, so that it saves nothing. */
  const look = async (more?: CachedBuild) => (await gate('cat deps/word 2>/dev/null; false', more)).found;

  const stored = (end = '') =>
    readdirSync(cacheDir)
      .filter((name) => name.endsWith(end))
      .map((name) => join(cacheDir, name));

  return { ...rig, cacheDir, planChange, check, gate, settle, land, post, look, stored };
}
