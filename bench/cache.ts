/** What it costs to restore a warm cache, beside `cp -a` of the same files. It needs bubblewrap. */
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestSite } from '../spec/support/site.ts';
import { sampled, type Figure } from './figure.ts';
import { plainChanges, prepareChanges, waitFor, withSite } from './rig.ts';

const RUNS = 7;
const FILES = 20_000;
const FILE_BYTES = 10_000;

const CONFIG = `
- job: {name: test, run: run.sh, cache: [{paths: [deps], key-files: [run.sh]}]}
- project: {gate: {jobs: [test]}}`;

export function benchCache(): Promise<Figure[]> {
  const plan = (folder: string) => {
    const files = makeFiles(join(folder, 'files'));
    const script = `test -e deps || cp -a ${files} deps; test $(find deps -type f | wc -l) = ${FILES}`;
    return {
      wrapper: 'bubblewrap',
      settings: [`untrusted_ro_paths=${files}`],
      projects: { app: { 'zuul.yaml': CONFIG, 'run.sh': script } },
    };
  };

  return withSite(plan, async (site) => {
    const saveMs = timeIn(await landChange(site, 0), 'saved');
    const [restores, copies]: number[][] = [[], []];

    // The two take turns, so that the machine's other work slows both alike.
    for (let n = 1; n <= RUNS; n++) {
      copies.push(timeCopy(site));
      restores.push(timeIn(await landChange(site, n), 'restored'));
    }

    const ratios = restores.map((restoreMs, n) => restoreMs / copies[n]!);
    return [
      sampled('Restoring a cache of 200 MB in 20,000 files', restores, 'ms'),
      sampled('cp -a of the same files', copies, 'ms'),
      sampled('Restoring, as a multiple of cp -a', ratios, 'times'),
      { name: 'Saving that cache', value: saveMs, unit: 'ms' },
    ];
  });
}

function makeFiles(folder: string): string {
  for (let n = 0; n < FILES; n++) {
    const parent = join(folder, `d${n % 40}`, `e${Math.floor(n / 40) % 25}`);
    mkdirSync(parent, { recursive: true });
    writeFileSync(join(parent, `f${n}`), randomBytes(FILE_BYTES));
  }
  return folder;
}

/** Resolves to the log of the change's build, once its workspace is gone. */
async function landChange(site: TestSite, n: number): Promise<string> {
  const app = site.repo('app');
  const { commits, submit } = prepareChanges(app, plainChanges(1, n), `run${n}-`);
  execFileSync('sync');
  submit();
  await waitFor(() => app.note(commits[0]!), 250);

  const builds = join(site.folder, 'state/builds');
  await waitFor(() => readdirSync(builds).every((run) => readdirSync(join(builds, run)).length === 0), 100);

  const [, uuid] = /test: SUCCESS .*\/build\/(\w+)\//.exec(app.note(commits[0]!)) ?? [];
  if (!uuid) throw new Error(`A job has failed:\n${app.note(commits[0]!)}`);
  return readFileSync(join(site.folder, 'state/logs', uuid, 'job-output.txt'), 'utf8');
}

/** The time of a restore covers the search, the checksum, the sandbox, the unpacking and the move into place. */
function timeIn(log: string, what: 'saved' | 'restored'): number {
  const [, ms] = new RegExp(`The cache of deps is ${what} .* (\\d+) ms\\.`).exec(log) ?? [];
  if (!ms) throw new Error(`The cache was not ${what}:\n${log}`);
  return Number(ms);
}

/** The copy is made beside the workspaces, and removed as they are. */
function timeCopy({ folder }: TestSite): number {
  const copy = join(folder, 'state/copy');
  execFileSync('sync');
  const startMs = performance.now();
  execFileSync('cp', ['-a', join(folder, 'files'), copy]);
  const tookMs = performance.now() - startMs;

  execFileSync('rm', ['-rf', copy]);
  return tookMs;
}
