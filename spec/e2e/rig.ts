import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFailed, onTestFinished } from 'vitest';
import type { Files, TestRepository } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';
import { TestSite, type SitePlan } from '../support/site.ts';
import { until } from '../support/wait.ts';

/** The plan is given the site's folder, where jobs can leave evidence. The node is stopped when the test ends. */
export function makeSite(plan: (folder: string) => SitePlan): TestSite {
  const folder = scratchFolder();
  const site = new TestSite(folder, plan(folder));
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
  return until(() => {
    const note = repo.note(commit);
    return note.includes(`[${pipeline}]`) ? note : '';
  });
}

/** The trees that a branch has had, after its first, oldest first. */
export function landedTrees(repo: TestRepository): string[] {
  return repo.git('log', '--first-parent', '--reverse', '--format=%T', 'main').split('\n').slice(1);
}
