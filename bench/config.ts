/** Loading and freezing the 1,281-project tenant of the corpus. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { pino } from 'pino';

import { loadSite } from '../node/site.ts';
import { createLocalSource } from '../drivers/local/source.ts';
import type { Source } from '../drivers/source.ts';
import type { LayoutSummary } from '../model/pipeline.ts';
import type { Freeze, FreezeAnswer, FreezerRequest, LoadLayoutAnswer } from '../model/work/freezer.ts';
import { CORPUS, makeMirror } from '../spec/interop/corpus-mirror.ts';
import { TestRepository } from '../spec/support/git.ts';
import { ContentBlobs } from '../transport/blobs/blobs.ts';
import { startFreezer } from '../workers/freezer/index.ts';
import { PlannerThread } from '../workers/freezer/thread.ts';
import { sampled, timesOf, type Figure } from './figure.ts';

const COLD_RUNS = 5;
const EDITS = 21;
const TENANT = 'openstack';
const NOVA = { connection: 'gerrit', project: 'openstack/nova', branch: 'master' };

const log = pino({ level: 'silent' });
const built = (path: string) => new URL(`../dist/${path}`, import.meta.url);

/** Times are medians. It measures the built program, and gives nothing without `SLUICE_CORPUS`. */
export async function benchConfig(): Promise<Figure[]> {
  if (!CORPUS) {
    console.error('The configuration benchmark is left out, because SLUICE_CORPUS names no folder.');
    return [];
  }

  const mirror = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  try {
    makeMirror(mirror, join(CORPUS, 'opendev/repos'), join(CORPUS, 'expected/repos'));
    const config = join(CORPUS, 'expected/site.conf');
    return [
      ...coldCheck(config, mirror),
      ...(await warmFreezer(config, mirror, graphsIn(CORPUS))),
      ...(await v2Layouts(CORPUS)),
    ];
  } finally {
    rmSync(mirror, { recursive: true, force: true });
  }
}

function coldCheck(config: string, mirror: string): Figure[] {
  const probe =
    'data:text/javascript,process.on("exit",()=>console.log(JSON.stringify(process.resourceUsage())))';
  const command = [
    '--import',
    probe,
    fileURLToPath(built('cli/main.js')),
    'check',
    '-c',
    config,
    '--mirror',
    mirror,
  ];

  const runs = Array.from({ length: COLD_RUNS }, () => {
    const startMs = performance.now();
    const { stdout } = spawnSync(process.execPath, command, { encoding: 'utf8' });
    const wallMs = performance.now() - startMs;
    if (!stdout.includes('1281 projects')) throw new Error(`The check did not load the tenant: ${stdout}`);
    return { wallMs, ...(JSON.parse(stdout.trim().split('\n').at(-1)!) as NodeJS.ResourceUsage) };
  });

  return [
    timed(
      'Cold check',
      runs.map(({ wallMs }) => wallMs),
    ),
    timed(
      'Cold check, processor time',
      runs.map((run) => (run.userCPUTime + run.systemCPUTime) / 1000),
    ),
    sampled(
      'Cold check, peak memory',
      runs.map(({ maxRSS }) => maxRSS / 1024),
      'MB',
    ),
  ];
}

async function v2Layouts(corpus: string): Promise<Figure[]> {
  const figures = [];
  for (const name of ['wikimedia', 'openstack-2017']) {
    const command = [
      fileURLToPath(built('cli/main.js')),
      'check',
      '-c',
      join(corpus, 'v2', name, 'site.conf'),
    ];
    const timesMs = await timesOf(COLD_RUNS, () =>
      execFileSync(process.execPath, command, { stdio: 'pipe' }),
    );
    figures.push(timed(`Cold check of the Zuul v2 layout ${name}`, timesMs));
  }
  return figures;
}

type Graph = Record<'project' | 'branch' | 'pipeline', string>;
type Ask = (request: FreezerRequest) => Promise<unknown>;

function graphsIn(corpus: string): Graph[] {
  const lines = gunzipSync(readFileSync(join(corpus, 'expected/graphs.jsonl.gz')))
    .toString()
    .trim()
    .split('\n');
  return lines.map((line) => {
    const { project, branch, pipeline } = JSON.parse(line) as Graph;
    return { project, branch, pipeline };
  });
}

/** The real worker with its thread, over the mirror. Blobs are encoded and hashed, and kept in memory. */
async function warmFreezer(config: string, mirror: string, graphs: readonly Graph[]): Promise<Figure[]> {
  const site = await loadSite(config);
  const source = mirrorSource(mirror);
  const connections = site.connections.map(({ name, driver }) => ({ name, driver }));
  const freezer = startFreezer({
    dialects: site.drivers,
    startPlanner: (node) =>
      new PlannerThread(built('node/freezer-thread.js'), { connections, driverModules: [] }, node),
    sources: new Map(site.connections.map(({ name }) => [name, source])),
    blobs: blobsInMemory(),
  });
  const ask: Ask = (request) =>
    freezer.worker(request, { log, signal: AbortSignal.any([]), notify: async () => {}, observe: () => {} });

  try {
    const [loadMs, answer] = await timeOf(() => ask({ type: 'load-layout', tenant: TENANT }));
    const { layout } = answer as { layout: LayoutSummary };
    const nova = new TestRepository(mirror, NOVA.project);

    return [
      timed('First load by the freezer', [loadMs]),
      ...(await freezes(ask, layout.id, graphs)),
      ...(await edits(ask, layout.id, nova)),
    ];
  } finally {
    await freezer.close();
    await source.close();
  }
}

async function freezes(ask: Ask, layout: string, graphs: readonly Graph[]): Promise<Figure[]> {
  const freezeAll = async () => {
    const times: number[] = [];
    for (const { project, branch, pipeline } of graphs) {
      const update = {
        connection: 'gerrit',
        project,
        ref: `refs/heads/${branch}`,
        oldCommit: '',
        newCommit: '',
      };
      times.push(await timeFreeze(ask, { layout, pipeline, subject: { kind: 'ref', update }, future: [] }));
    }
    return times;
  };

  const [first, again] = [await freezeAll(), await freezeAll()];
  return [
    timed('Freeze a graph, the first time', first),
    {
      name: `Freeze all ${graphs.length} graphs, the first time`,
      value: first.reduce((a, b) => a + b),
      unit: 'ms',
    },
    timed('Freeze a graph again', again),
  ];
}

async function edits(ask: Ask, first: string, nova: TestRepository): Promise<Figure[]> {
  const text = nova.git('show', 'master:.zuul.yaml');
  const times = {
    plain: [] as number[],
    proposed: [] as number[],
    unchanged: [] as number[],
    reloaded: [] as number[],
  };
  let layout = first;

  for (let edit = 0; edit < EDITS; edit++) {
    const code = { 'nova/edited.py': String(edit) };
    const configuration = { '.zuul.yaml': `${text}\n- job: {name: bench-${edit}}\n` };

    for (const [files, freezing, reloading, expected] of [
      [code, times.plain, times.unchanged, 'layout-unchanged'],
      [configuration, times.proposed, times.reloaded, 'layout-loaded'],
    ] as const) {
      const base = nova.ref('master');
      const commit = nova.commit(files, base);
      const subject = { kind: 'change', change: { ...NOVA, commit } } as Freeze['subject'];
      const future = [{ ...NOVA, commit }];
      freezing.push(
        await timeFreeze(ask, {
          layout,
          pipeline: 'check',
          subject,
          base,
          files: Object.keys(files),
          future,
        }),
      );

      // Another text than the one just tested, so that the reload has to parse it.
      nova.push(
        Object.fromEntries(Object.entries(files).map(([path, content]) => [path, `${content}# merged\n`])),
        'master',
      );
      const [ms, answer] = await timeOf(() =>
        ask({ type: 'load-layout', tenant: TENANT, since: { layout, branches: [NOVA] } }),
      );
      const loaded = answer as LoadLayoutAnswer;
      if (loaded.type !== expected) throw new Error(`The freezer answered ${loaded.type}.`);
      if (loaded.type === 'layout-loaded') layout = loaded.layout.id;
      reloading.push(ms);
    }
  }

  return [
    timed("Freeze a change to nova's code", times.plain),
    timed("Freeze a change to nova's configuration", times.proposed),
    timed('Reload after a merge that leaves configuration alone', times.unchanged),
    timed('Reload after one file changes', times.reloaded),
  ];
}

async function timeFreeze(
  ask: Ask,
  request: Omit<Freeze, 'type' | 'generation' | 'tenant'>,
): Promise<number> {
  const [ms, answer] = await timeOf(() => ask({ type: 'freeze', generation: 1, tenant: TENANT, ...request }));
  const frozen = answer as FreezeAnswer;
  if (frozen.type !== 'frozen') throw new Error(frozen.reason);
  return ms;
}

/** The projects that the corpus lacks are empty. */
function mirrorSource(root: string): Source {
  const source = createLocalSource({ name: 'gerrit', root, log });
  const empty = { defaultBranch: 'master', tips: new Map<string, string>() };
  return { ...source, branches: (project) => source.branches(project).catch(() => empty) };
}

function blobsInMemory(): ContentBlobs {
  const stored = new Map<string, Uint8Array>();
  return new ContentBlobs([
    {
      write: async (id, bytes) => void stored.set(id, Buffer.from(bytes)),
      read: async (id) => stored.get(id),
      remove: async (id) => void stored.delete(id),
    },
  ]);
}

async function timeOf<Result>(work: () => Promise<Result>): Promise<[ms: number, result: Result]> {
  const startMs = performance.now();
  const result = await work();
  return [performance.now() - startMs, result];
}

function timed(name: string, timesMs: readonly number[]): Figure {
  return sampled(name, timesMs, 'ms');
}
