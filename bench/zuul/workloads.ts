/** The work that both sides do. Each sees it only through the forge and the status route. */
import { existsSync, readFileSync, symlinkSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { load } from 'js-yaml';
import { current } from '../../spec/forges/gerrit/change.ts';
import type { GerritForge } from '../../spec/forges/gerrit/forge.ts';
import { CORPUS, makeMirror } from '../../spec/interop/corpus-mirror.ts';
import { git } from '../../spec/support/git.ts';
import { sampled, type Figure } from '../figure.ts';
import { plainChanges, waitFor } from '../rig.ts';
import type { Side } from './sides.ts';
import { forgeCpuMs, type Stage } from './stage.ts';

/** Zuul's default, which is pinned on both sides. */
const WINDOW = 20;
const BUILDS = 5;

const seconds = (name: string, ms: number): Figure => ({ name, value: ms / 1000, unit: 's' });

async function itemsIn(side: Side, name: string) {
  const { pipelines = [] } = (await side.get('tenant/main/status')) ?? {};
  const queues = pipelines.find((pipeline) => pipeline.name === name)?.change_queues ?? [];
  return queues.flatMap(({ heads }) => heads.flat());
}

/** The first build warms up. */
async function build({ forge, configure, start }: Stage): Promise<Figure[]> {
  configure(WINDOW, ['noop']);
  const changes = plainChanges(BUILDS + 1).map((files) => forge.propose(files));
  const side = await start();
  const [untilStart, untilVote] = [[], []];

  for (const change of changes) {
    let startedAtMs;
    const askedAtMs = Date.now();
    forge.review(change, 'author', { message: 'recheck' });

    await waitFor(
      async () => (startedAtMs = 1000 * (await itemsIn(side, 'check'))[0]?.jobs[0]?.start_time),
      200,
    );
    await waitFor(() => current(change).votes.length > 0);
    if (current(change).votes[0].value !== 1) throw new Error('The job has failed.');

    untilStart.push(startedAtMs - askedAtMs);
    untilVote.push(Date.now() - startedAtMs);
    await side.meter.untilQuiet();
  }
  return [
    sampled('Event to build started', untilStart.slice(1), 'ms'),
    sampled('A playbook that does nothing, until its vote', untilVote.slice(1), 'ms'),
  ];
}

async function gate({ forge, configure, start }: Stage): Promise<Figure[]> {
  configure(WINDOW, ['noop']);
  const changes = plainChanges(100).map((files) => forge.propose(files));
  const side = await start();
  const idleMb = side.meter.memoryMb;

  const [read, forgeMs] = [side.meter.start(), forgeCpuMs()];
  for (const change of changes) forge.approve(change);
  await waitFor(() => changes.every(({ status }) => status === 'MERGED'), 50);
  const { wallMs, cpuMs, peakMb } = read();

  if (forge.repo().paths('main').length !== 101) throw new Error('Not every change has merged.');
  return [
    seconds('Gate of 100 noop changes', wallMs),
    seconds('Gate of 100 noop changes, processor time', cpuMs),
    seconds("The forge's processor time in that gate", forgeCpuMs() - forgeMs),
    { name: 'Memory before that gate', value: idleMb, unit: 'MB' },
    { name: 'Peak memory in that gate', value: peakMb, unit: 'MB' },
  ];
}

/** Every item has a job that waits for ever. The first has others too, which run until they are answered. */
async function fill({ forge, held, configure, start }: Stage, count: number, window: number, jobs: string[]) {
  configure(window, ['waiting', ...jobs]);
  const changes = [{ head: '' }, ...plainChanges(count - 1)].map((files) => forge.propose(files));
  const side = await start();

  forge.approve(changes[0]);
  await waitFor(() => held.size === jobs.length, 100);
  for (const change of changes.slice(1)) forge.approve(change);

  await waitFor(async () => {
    await side.meter.untilQuiet();
    const items = await itemsIn(side, 'gate');
    return items.length === count && items.slice(0, window).every(({ jobs }) => jobs.length > 0);
  });
  await side.meter.untilQuiet();
  return side;
}

async function reset(stage: Stage): Promise<Figure[]> {
  const side = await fill(stage, 50, 50, ['held0']);
  const { meter } = side;
  const read = () => [performance.now(), meter.cpuMs, forgeCpuMs()];

  const [startMs, servicesMs, forgeMs] = [performance.now(), meter.servicesCpuMs, forgeCpuMs()];
  stage.held.get('held0')!.writeHead(500).end();

  // What the failing job has used is no part of the reset, and is known only once it has gone.
  await waitFor(() => !meter.runsJobs);
  const before = [startMs, servicesMs + meter.cpuMs - meter.servicesCpuMs, forgeMs];
  let after;

  await waitFor(async () => {
    after = await meter.untilQuiet(read);
    const [head, ...behind] = await itemsIn(side, 'gate');
    const restarted = behind.filter(({ jobs, item_ahead: ahead }) => jobs.length > 0 && ahead !== head.id);
    return restarted.length === 49;
  });

  const names = ['Reset of 50', 'Reset of 50, processor time', "The forge's processor time in that reset"];
  return names.map((name, index) => seconds(name, after[index] - before[index]));
}

/** The job passes and its item stays, so this is the cost of taking in a result, without that of the job. */
async function result(stage: Stage): Promise<Figure[]> {
  const jobs = ['held0', 'held1', 'held2'];
  const side = await fill(stage, 500, WINDOW, jobs);
  const { meter } = side;
  const costsMs = [];

  for (const job of jobs) {
    const beforeMs = meter.servicesCpuMs;
    stage.held.get(job)!.writeHead(200).end();
    costsMs.push((await meter.untilQuiet(() => meter.servicesCpuMs)) - beforeMs);

    const [head] = await itemsIn(side, 'gate');
    if (head.jobs.find(({ name }) => name === job).result !== 'SUCCESS')
      throw new Error(`${job} has not passed.`);
    await meter.untilQuiet();
  }
  return [sampled('One result with 500 queued, processor time', costsMs, 'ms')];
}

/** From nothing, with every repository to fetch. It leaves out the tenant's projects at other forges. */
async function coldLoad({ folder, forge, start }: Stage): Promise<Figure[]> {
  if (!CORPUS) throw new Error('This needs the corpus. Set SLUICE_CORPUS.');

  const [{ tenant }] = load(readFileSync(join(CORPUS, 'expected/tenant.yaml'), 'utf8'));
  const { gerrit } = tenant.source;
  const projects = Object.values(gerrit).flatMap((list) =>
    list.map((one) => (typeof one === 'string' ? one : Object.keys(one)[0])),
  );
  writeFileSync(join(folder, 'main.yaml'), JSON.stringify([{ tenant: { ...tenant, source: { gerrit } } }]));
  stock(forge, projects);

  const sections = {
    'connection github': { driver: 'github', server: '127.0.0.1', webhook_token: 'unused' },
    'connection smtp': { driver: 'smtp', server: '127.0.0.1' },
  };
  const forgeMs = forgeCpuMs();
  const side = await start({ sections, projects, tenant: tenant.name });
  const figures = [
    seconds(`Cold load of ${projects.length} projects, processor time`, side.meter.cpuMs),
    seconds("The forge's processor time in that load", forgeCpuMs() - forgeMs),
    { name: 'Memory after that load', value: side.meter.memoryMb, unit: 'MB' },
  ];

  const jobs = await side.get(`tenant/${tenant.name}/jobs`);
  if (!(jobs?.length > 1000)) throw new Error(`Only ${jobs?.length} jobs were loaded.`);
  return figures;
}

/** The projects of which the corpus has nothing are all one small repository. */
function stock(forge: GerritForge, projects: string[]): void {
  const pathOf = (project: string) => join(forge.folder, 'forge', `${project}.git`);
  makeMirror(join(forge.folder, 'forge'), join(CORPUS, 'opendev/repos'), join(CORPUS, 'expected/repos'));
  forge.defaultBranch = (project) => git(pathOf(project), ['symbolic-ref', '--short', 'HEAD']);

  for (const path of projects.map(pathOf).filter((one) => !existsSync(one))) {
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(forge.repo().path, path);
  }
}

export const WORKLOADS = { build, gate, reset, result, load: coldLoad };
