import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';

import { BRANCHES } from '../../git/refs/refs.ts';
import { asOutage } from '../../git/remote/outage.ts';
import type { Repository } from '../../git/repository.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Land, Landing, Report } from '../../model/work/source.ts';
import type { Branches, Source } from '../source.ts';
import { createBranch, deleteBranches, postStatus, readStatuses } from './ci.ts';
import { landedEmptyAt, recordIfEmpty } from './empty-landings.ts';
import { land } from './land.ts';
import { LocalObserver } from './observer.ts';
import { LocalDraft } from './position/draft.ts';
import { LocalProjects, RepositoryUnavailable } from './projects.ts';
import { writeReport } from './report.ts';
import { warnOnce } from './warn-once.ts';
import { StabilityGuard } from './watching/stability.ts';
import type { WatchFolder } from './watching/watcher.ts';

export interface LocalSourceOptions {
  /** The connection's name. */
  readonly name: string;
  readonly root: string;
  readonly log: Logger;
  /** Tests pass this in place of `fs.watch`. */
  readonly watchFolder?: WatchFolder;
}

/** Creates a source from the bare repositories under a folder. It watches nothing until it is polled. */
export function createLocalSource({ name, root, log, watchFolder }: LocalSourceOptions): Source {
  const projects = new LocalProjects(root);
  const stability = new StabilityGuard(projects);
  const warn = warnOnce(log);
  const observer = new LocalObserver({ connection: name, projects, stability, warn, watchFolder });

  async function tip(project: string, branch: string): Promise<string | undefined> {
    const repository = projects.get(project);
    const commit = repository.ref(BRANCHES + branch);

    if (commit === undefined) stability.confirm(project);
    else await assertReadable(repository, commit);
    return commit;
  }

  /** Any outcome but `merged` can be caused by a missing ref, so it is returned only if the repository is trusted. */
  async function landIfTrusted(request: Land): Promise<Landing> {
    const { project, branch } = request.change;
    const repository = stability.confirm(project);
    const landing = await land(repository, request, new LocalDraft(observer.position));

    if (landing.outcome === 'merged') {
      await recordIfEmpty(repository, request);
    } else {
      stability.confirm(project);
      await tip(project, branch);
    }
    return landing;
  }

  async function report({ subject, text, marker }: Report): Promise<void> {
    const { project } = subject.kind === 'change' ? subject.change : subject.update;
    const commit = subject.kind === 'change' ? subject.change.commit : subject.update.newCommit;
    // The repository must be trusted first, since a note written to a stand-in for the real one would be lost.
    if (commit !== NO_COMMIT) await writeReport(stability.confirm(project), commit, text, marker);
  }

  return {
    poll: (position, signal) => observer.poll(position, signal),
    lookUp: (targets) => classified(() => observer.lookUp(targets)),
    branches: (project) => classified(() => branchesOf(projects.get(project))),
    tip: (project, branch) => classified(() => tip(project, branch)),
    repository: (project) => classified(() => projects.get(project)),
    addressOf: (project) => Promise.resolve(projects.pathOf(project)),
    landsTestedCommit: true,
    landedAs: (project, branch, commit) =>
      classified(() => landedEmptyAt(projects.get(project), branch, commit)),
    land: (request) => classified(() => landIfTrusted(request)),
    report: (request) => classified(() => report(request)),
    probe: (names) => classified(() => names.forEach((project) => assertMayMerge(projects.get(project)))),
    ci: {
      statuses: (project, commit) => classified(() => readStatuses(stability.confirm(project), commit)),
      postStatus: (project, ...rest) => classified(() => postStatus(stability.confirm(project), ...rest)),
      createBranch: (project, branch, commit) =>
        classified(() => createBranch(stability.confirm(project), branch, commit)),
      deleteBranches: (project, branches) =>
        classified(() => deleteBranches(stability.confirm(project), branches)),
    },
    waits: () => observer.waits,

    async close() {
      await observer.close();
      await projects.close();
    },
  };
}

/** `git init` may have pointed HEAD at `master` when only `main` was ever pushed, or the other way round. */
function branchesOf(repository: Repository): Branches {
  repository.assertIntact(BRANCHES);
  const tips = repository.branches();
  const head = repository.head().branch ?? 'main';
  const candidates = [head, 'main', 'master', ...[...tips.keys()].sort()];
  return { defaultBranch: candidates.find((branch) => tips.has(branch)) ?? head, tips };
}

function assertMayMerge({ gitDir }: Repository): void {
  try {
    for (const folder of ['.', 'objects', 'refs']) accessSync(join(gitDir, folder), constants.W_OK);
  } catch {
    throw new UserError(`It cannot merge in ${gitDir}. Give this user the right to write there.`);
  }
}

/** git lets no branch name a missing commit, so a missing one means that the repository's objects are unreachable. */
async function assertReadable(repository: Repository, commit: string): Promise<void> {
  if (await repository.object(commit)) return;

  const message = `${repository.gitDir} lacks ${commit}, which a branch names. Restore its objects.`;
  throw new RepositoryUnavailable('incomplete', message);
}

/** Callers of a `Source` expect a rejection rather than a throw, with an error that says whether it will pass. */
async function classified<Value>(work: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    throw asOutage(error);
  }
}
