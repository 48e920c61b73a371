/** Judges a run from what it has left in the forges and from what the jobs wrote. It knows nothing of Sluice's insides. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import type { Proposed, TestForge } from '../../forges/forge.ts';

export interface Submitted {
  forge: TestForge;
  change: Proposed;
  /** The one file that it adds. Those that begin with `bad` fail their job. */
  file: string;
}

/** Each tag has a commit of its own. Those that begin with `old` were there before the site. */
export interface Tagged {
  forge: TestForge;
  name: string;
  commit: string;
}

export function linesIn(folder: string, name: string): string[] {
  return existsSync(join(folder, name))
    ? readFileSync(join(folder, name), 'utf8').split('\n').filter(Boolean)
    : [];
}

export function violationsIn(folder: string, submitted: readonly Submitted[]): string[] {
  const passed = new Set(linesIn(folder, 'passed'));
  const forges = [...new Set(submitted.map(({ forge }) => forge))];

  return [
    ...submitted.flatMap(reportedWrongly),
    ...forges.flatMap((forge) =>
      landedWrongly(
        forge,
        submitted.filter((one) => one.forge === forge),
        passed,
      ),
    ),
    ...linesIn(folder, 'exceeded').map((build) => `The semaphore was exceeded, by ${build}.`),
    ...(linesIn(folder, 'together').length >= 2
      ? []
      : ['The semaphore has leaked: two jobs can no longer hold it at once.']),
  ];
}

/** A job may run again after a crash, so it is the reports that are counted. */
export function releasedWrongly(folder: string, tags: readonly Tagged[]): string[] {
  const published = linesIn(folder, 'published');

  return tags.flatMap(({ forge, name, commit }) => {
    const releases =
      forge
        .repo()
        .note(commit)
        .match(/^\[release\]/gm)?.length ?? 0;
    const hasRun = published.includes(`refs/tags/${name}`);

    if (name.startsWith('old')) return hasRun || releases > 0 ? [`The old tag ${name} was published.`] : [];
    return hasRun && releases === 1 ? [] : [`The tag ${name} was released ${releases} times.`];
  });
}

function reportedWrongly({ forge, change, file }: Submitted): string[] {
  const reports = forge.reports(change);
  const wanted = file.startsWith('bad') ? 'test: FAILURE' : 'Build succeeded';

  if (reports.length !== 1)
    return [`${file} at ${forge.driver} has ${reports.length} reports: ${JSON.stringify(reports)}`];
  return reports[0]!.includes(wanted) && !reports[0]!.includes('ALARM')
    ? []
    : [`${file} has the wrong report: ${reports[0]}`];
}

function landedWrongly(
  forge: TestForge,
  submitted: readonly Submitted[],
  passed: ReadonlySet<string>,
): string[] {
  const repo = forge.repo();
  const trees = repo.git('log', '--first-parent', '--reverse', '--format=%T', 'main').split('\n').slice(1);
  const good = submitted.map(({ file }) => file).filter((file) => !file.startsWith('bad'));
  const files = repo.paths('main').filter((path) => path !== 'README');

  return [
    ...trees.filter((tree) => !passed.has(tree)).map((tree) => `The tree ${tree} has landed untested.`),
    ...good.filter((file) => !files.includes(file)).map((file) => `${file} has not merged.`),
    ...files.filter((file) => !good.includes(file)).map((file) => `${file} has merged, and should not have.`),
    ...(trees.length === good.length
      ? []
      : [`${good.length} changes at ${forge.driver} have made ${trees.length} merges.`]),
  ];
}
