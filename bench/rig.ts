import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Files, TestRepository } from '../spec/support/git.ts';
import { processTree } from '../spec/support/processes.ts';
import { TestSite, type SitePlan } from '../spec/support/site.ts';

const TIMEOUT_MS = 600_000;

export const NOOP_SITE = () => ({
  projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}\n' } },
});

/** Runs the built program on a new site. `SLUICE_BENCH_NODE` holds options for its Node, such as `--cpu-prof`. */
export async function withSite<T>(
  plan: (folder: string) => SitePlan,
  measure: (site: TestSite) => Promise<T>,
): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  const site = new TestSite(folder, plan(folder));

  try {
    await site.launch([], process.env.SLUICE_BENCH_NODE?.split(' ')).ready;
    return await measure(site);
  } finally {
    await site.node?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function waitFor(condition: () => unknown, intervalMs = 5): Promise<void> {
  const deadlineMs = performance.now() + TIMEOUT_MS;
  while (!(await condition())) {
    if (performance.now() > deadlineMs) throw new Error(`This never came true: ${condition}`);
    await delay(intervalMs);
  }
}

export function exists(site: TestSite, file: string): boolean {
  return existsSync(join(site.folder, file));
}

/** Summed over the node, its NATS server and every process of theirs. */
export function usageOf(site: TestSite, what: 'cpuMs' | 'residentMb'): number {
  return processTree(site.node!.process.pid!).reduce((sum, info) => sum + info[what], 0);
}

/** Starts a clock. The function that it returns reads the wall and processor time since. */
export function stopwatch(site: TestSite): () => { wallMs: number; cpuMs: number } {
  const [cpuMs, wallMs] = [usageOf(site, 'cpuMs'), performance.now()];
  return () => ({ wallMs: performance.now() - wallMs, cpuMs: usageOf(site, 'cpuMs') - cpuMs });
}

/** Each adds one file, in one of 32 folders. */
export function plainChanges(count: number, first = 0): Files[] {
  return Array.from({ length: count }, (_, n) => ({ [`d${n % 32}/${first + n}`]: `${n}` }));
}

/** Writes the commits now. The function that it returns proposes and approves them all, in one transaction. */
export function prepareChanges(
  repo: TestRepository,
  changes: Files[],
  prefix = 'c',
): { commits: string[]; submit(): void } {
  const commits = repo.commits(changes.map((files) => ({ files, parents: ['refs/heads/main'] })));
  const refs = commits.flatMap((commit, n) =>
    ['for', 'approved'].map((kind) => [`refs/${kind}/main/${prefix}${n}`, commit]),
  );
  return { commits, submit: () => repo.setRefs(Object.fromEntries(refs)) };
}

/** Approves that many changes of `app` at once, and times them until the last has merged. */
export async function drainGate(site: TestSite, count: number): Promise<{ wallMs: number; cpuMs: number }> {
  const app = site.repo('app');
  const { submit } = prepareChanges(app, plainChanges(count));

  const read = stopwatch(site);
  submit();
  await waitFor(() => !exists(site, `repos/app.git/refs/for/main/c${count - 1}`));
  if (app.paths('main').length !== count + 1) throw new Error('Not every change has merged.');
  return read();
}
