import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';

import { asOutage } from '../../git/remote/outage.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Land, Landing, Report } from '../../model/work/source.ts';
import type { Branches, Source } from '../source.ts';
import { complainOnce } from './warn-once.ts';
import { landedEmptyAt, recordIfEmpty } from './empty-landings.ts';
import { land } from './land.ts';
import { Observer } from './observer.ts';
import { Draft } from './position/draft.ts';
import { OutOfSight, Projects } from './projects.ts';
import { writeReport } from './report.ts';
import { Sight } from './watching/stability.ts';
import type { WatchFolder } from './watching/watcher.ts';

export interface LocalSourceOptions {
  /** The connection's name. */
  readonly name: string;
  readonly root: string;
  readonly log: Logger;
  /** In place of `fs.watch`. */
  readonly watchFolder?: WatchFolder;
}

/** A forge made of the bare repositories under a folder. It watches nothing until it is polled. */
export function createLocalSource({ name, root, log, watchFolder }: LocalSourceOptions): Source {
  const projects = new Projects(root);
  const sight = new Sight(projects);
  const observer = new Observer({
    connection: name,
    projects,
    sight,
    complain: complainOnce(log),
    watchFolder,
  });

  async function tip(project: string, branch: string): Promise<string | undefined> {
    const repository = projects.get(project);
    const commit = repository.ref(BRANCHES + branch);

    if (commit === undefined) sight.confirm(project);
    else await assertReadable(repository, commit);
    return commit;
  }

  /** Any answer but `merged` can come of a ref that was missing, and is given only if the repository is in sight. */
  async function landInSight(request: Land): Promise<Landing> {
    const { project, branch } = request.change;
    const repository = sight.confirm(project);
    const landing = await land(repository, request, new Draft(observer.position));

    if (landing.outcome === 'merged') {
      await recordIfEmpty(repository, request);
    } else {
      sight.confirm(project);
      await tip(project, branch);
    }
    return landing;
  }

  async function report({ subject, text, marker }: Report): Promise<void> {
    const { project } = subject.kind === 'change' ? subject.change : subject.update;
    const commit = subject.kind === 'change' ? subject.change.commit : subject.update.newCommit;
    // A note in a repository that only stands in for the real one would be lost.
    if (commit !== NO_COMMIT) await writeReport(sight.confirm(project), commit, text, marker);
  }

  return {
    poll: (position, signal) => observer.poll(position, signal),
    lookUp: (targets) => classed(() => observer.lookUp(targets)),
    branches: (project) => classed(() => branchesOf(projects.get(project))),
    tip: (project, branch) => classed(() => tip(project, branch)),
    repository: (project) => classed(() => projects.get(project)),
    landsTestedCommit: true,
    landedAs: (project, branch, commit) =>
      classed(() => landedEmptyAt(projects.get(project), branch, commit)),
    land: (request) => classed(() => landInSight(request)),
    report: (request) => classed(() => report(request)),
    probe: (names) => classed(() => names.forEach((project) => assertMayMerge(projects.get(project)))),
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
  const defaultBranch = [head, 'main', 'master', ...[...tips.keys()].sort()].find((branch) =>
    tips.has(branch),
  );

  return { defaultBranch: defaultBranch ?? head, tips };
}

function assertMayMerge({ gitDir }: Repository): void {
  try {
    for (const folder of ['.', 'objects', 'refs']) accessSync(join(gitDir, folder), constants.W_OK);
  } catch {
    throw new UserError(`It cannot merge in ${gitDir}. Give this user the right to write there.`);
  }
}

/** git lets no branch name a missing commit, so the repository's objects are out of reach. */
async function assertReadable(repository: Repository, commit: string): Promise<void> {
  if (await repository.object(commit)) return;

  const message = `${repository.gitDir} lacks ${commit}, which a branch names. Restore its objects.`;
  throw new OutOfSight('incomplete', message);
}

/** Callers of a `Source` expect a rejection and not a throw, with an error that says whether it will pass. */
async function classed<Value>(work: () => Value | Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    throw asOutage(error);
  }
}
