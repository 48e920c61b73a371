import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFailed, onTestFinished } from 'vitest';
import type { Files, TestRepository } from '../support/git.ts';
import { runInProcess } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { TestSite, type SitePlan } from '../support/site.ts';
import { until } from '../support/wait.ts';

/** A site whose commands run in the test's own process. Its node is a process of its own all the same. */
export class QuickSite extends TestSite {
  override sluice(command: string, ...args: string[]) {
    return runInProcess(this.folder, command, '-c', this.file, ...args);
  }
}

/** The plan is given the site's folder, where jobs can leave evidence. The node is stopped when the test ends. */
export function makeSite(plan: (folder: string) => SitePlan, Site = TestSite): TestSite {
  const folder = scratchFolder();
  const site = new Site(folder, plan(folder));
  onTestFailed(() => console.error(site.node?.log));
  onTestFinished(async () => void (await site.node?.stop()));
  return site;
}

/** A project whose one job, `test`, is this script. */
export function projectWith(script: string, project = '{gate: {jobs: [test]}}', job = 'test'): Files {
  return { 'zuul.yaml': `- job: {name: ${job}, run: test.sh}\n- project: ${project}\n`, 'test.sh': script };
}

export function linesOf(site: TestSite, file: string): string[] {
  const path = join(site.folder, file);
  return existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];
}

/** Proposes and approves a change. */
export function submit(repo: TestRepository, name: string, files: Files, options = {}): string {
  const commit = repo.propose(name, files, options);
  repo.approve(name, (options as { branch?: string }).branch);
  return commit;
}

export function reportOn(repo: TestRepository, commit: string, pipeline = 'gate'): Promise<string> {
  const report = () => {
    const note = repo.note(commit);
    return note.includes(`[${pipeline}]`) ? note : '';
  };
  // Each look starts git, and a report stays, so this looks less often than other waits do.
  return until(report, undefined, 60);
}

/** The trees that a branch has had, after its first, oldest first. */
export function landedTrees(repo: TestRepository): string[] {
  return repo.git('log', '--first-parent', '--reverse', '--format=%T', 'main').split('\n').slice(1);
}

/** The value of the first sample of a metric that has labels. */
export const metric = async (site, name: string) =>
  Number(new RegExp(`^${name}\\{.* (\\S+)$`, 'm').exec(await (await site.request('/metrics')).text())?.[1]);

export const CHECK = `
- pipeline:
    name: check
    manager: independent
    trigger: {local: [{event: change-proposed}]}
    success: {local: {}}
    failure: {local: {}}
`;

export const plainSite = () => makeSite(() => ({ projects: { app: projectWith('true') } }));

/** A project whose job passes once the site's folder has a file `go`. */
export const waitingProject = (folder: string) =>
  projectWith(`while [ ! -e ${folder}/go ]; do sleep 0.02; done`);
