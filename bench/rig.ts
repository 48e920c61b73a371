import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Files, TestRepository } from '../spec/support/git.ts';
import { TestSite, type SitePlan } from '../spec/support/site.ts';
import type { Figure } from './figure.ts';
import { Meter, type Reading } from './meter.ts';

const TIMEOUT_MS = 1_800_000;

/** Options for the program's Node, such as `--cpu-prof`. */
export const NODE_OPTIONS = process.env.SLUICE_BENCH_NODE?.split(' ') ?? [];

export const NOOP_SITE = () => ({
  projects: { app: { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}\n' } },
});

/** Runs the built program on a new site. */
export function withSite<T>(
  plan: (folder: string) => SitePlan,
  measure: (site: TestSite) => Promise<T>,
  prepare?: (site: TestSite) => void,
): Promise<T> {
  return inScratchFolder(async (folder) => {
    const site = new TestSite(folder, plan(folder));
    prepare?.(site);

    try {
      await site.launch([], NODE_OPTIONS).ready;
      return await measure(site);
    } finally {
      await site.node?.stop();
    }
  });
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

/** For the node, its NATS server and every process of theirs. */
export function meterOf(site: TestSite): Meter {
  return new Meter(site.node!.process.pid!);
}

/** Starts a clock. The function that it returns stops it. */
export function stopwatch(site: TestSite): () => Reading {
  return meterOf(site).start();
}

export async function inScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Each adds one file. They are spread over folders, so that no tree grows large. */
export function plainChanges(count: number, first = 0): Files[] {
  return Array.from({ length: count }, (_, n) => ({ [`d${n % 16}/e${(n >> 4) % 16}/${first + n}`]: `${n}` }));
}

/** Writes the commits now. The function that it returns proposes and approves them all, in one transaction. */
export function prepareChanges(
  repo: TestRepository,
  changes: Files[],
  prefix = 'c',
): { commits: string[]; submit(): void } {
  const commits = repo.commits(changes.map((files) => ({ files, parents: ['refs/heads/main'] })));
  return { commits, submit: () => repo.submitAll(commits, prefix) };
}

/** Approves that many changes of `app` at once, and times them until the last has merged and been reported. */
export async function drainGate(site: TestSite, count: number): Promise<Reading> {
  const app = site.repo('app');
  const before = app.paths('main').length;
  const { commits, submit } = prepareChanges(app, plainChanges(count, before), `c${before}-`);

  const read = stopwatch(site);
  submit();
  await waitFor(() => !exists(site, `repos/app.git/refs/for/main/c${before}-${count - 1}`));
  await waitFor(() => app.note(commits.at(-1)!));
  const reading = read();

  if (app.paths('main').length !== before + count) throw new Error('Not every change has merged.');
  return reading;
}

/** The figures of a reading, for each of that many things. */
export function costOf(name: string, { wallMs, cpuMs, peakMb }: Reading, count = 1): Figure[] {
  return [
    { name, value: wallMs / count, unit: 'ms' },
    { name: `${name}, processor time`, value: cpuMs / count, unit: 'ms' },
    { name: `${name}, peak memory`, value: peakMb, unit: 'MB' },
  ];
}
