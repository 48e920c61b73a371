import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';

import { Notes } from '../../git/notes.ts';
import { BRANCHES } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { UserError } from '../../model/errors.ts';
import type { Report } from '../../model/work/source.ts';
import type { Branches, Source } from '../source.ts';
import { complainOnce } from './complaints.ts';
import { land } from './land.ts';
import { Observer } from './observer.ts';
import { Draft } from './position.ts';
import { Projects } from './projects.ts';
import { NOTES } from './refs.ts';
import { appendReport } from './report.ts';
import type { WatchFolder } from './watcher.ts';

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
  const observer = new Observer(name, projects, complainOnce(log), watchFolder);
  const notesOf = new WeakMap<Repository, Notes>();

  async function report({ subject, text, marker }: Report): Promise<void> {
    const { project } = subject.kind === 'change' ? subject.change : subject.update;
    const commit = subject.kind === 'change' ? subject.change.commit : subject.update.newCommit;
    if (commit === NO_COMMIT) return;

    const repository = projects.get(project);
    const notes = notesOf.get(repository) ?? new Notes(repository, NOTES);
    notesOf.set(repository, notes);
    await notes.edit(commit, appendReport(text, marker));
  }

  return {
    poll: (position, signal) => observer.poll(position, signal),
    branches: (project) => promised(() => branchesOf(projects.get(project))),
    tip: (project, branch) => promised(() => projects.get(project).ref(BRANCHES + branch)),
    repository: (project) => promised(() => projects.get(project)),
    landsTestedCommit: true,
    land: async (request) =>
      land(projects.get(request.change.project), request, new Draft(observer.position)),
    report,
    probe: (names) => promised(() => names.forEach((project) => assertMayMerge(projects.get(project)))),

    async close() {
      await observer.close();
      await projects.close();
    },
  };
}

/** `git init` may have pointed HEAD at `master` when only `main` was ever pushed, or the other way round. */
function branchesOf(repository: Repository): Branches {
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

/** Turns a throw into a rejection, as callers of a `Source` expect. */
function promised<Value>(read: () => Value): Promise<Value> {
  return new Promise((resolve) => resolve(read()));
}
