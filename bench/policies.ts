/**
 * One seeded day at a busy project, through the real actors and runtime, under each policy. The forge, the jobs and
 * the clock are the simulator's. A second of its clock stands for a minute.
 */
import { createHash } from 'node:crypto';
import { GATE } from '../spec/simulator/config.ts';
import type { SimBuild } from '../spec/simulator/executor.ts';
import { Random } from '../spec/simulator/random.ts';
import { World, type Setup } from '../spec/simulator/world.ts';
import { repeated, type Figure } from './figure.ts';

const MINUTE_MS = 1000;
const DAY_MS = 24 * 60 * MINUTE_MS;

const DAYS = 3;
const CHANGES = 240;
const MACHINES = 24;
/** Minutes, and the chance of failing for no reason. */
const JOBS = { lint: [4, 0], unit: [12, 0.01], integration: [25, 0.05] };
const BROKEN = 0.03;
const IN_NO_LANE = 0.1;
/** How long an author takes to approve a change again after a failure that was not its fault. */
const RECHECK_MINUTES = 15;

const batches = { batch: { size: 4, waitMs: 10 * MINUTE_MS } };
const [lanes, retries, reuse] = [{ lanes: true }, { retriesOnFailure: 1 }, { reuseMs: DAY_MS }];

const POLICIES = {
  'Plain gating': {},
  Batches: { gate: batches },
  Lanes: { project: lanes },
  Retries: { job: retries },
  Reuse: { job: reuse },
  'Batches and retries': { gate: batches, job: retries },
  'Batches and reuse': { gate: batches, job: reuse },
  'Batches and lanes': { gate: batches, project: lanes },
  'All four': { gate: batches, project: lanes, job: { ...retries, ...reuse } },
};

/** A day has few broken changes, and much depends on when they come. So there are several. */
export function benchPolicies(): Promise<Figure[]> {
  let seed = 0;
  return repeated(DAYS, () => compareOn(++seed));
}

async function compareOn(seed: number): Promise<Figure[]> {
  const figures = [];

  for (const [name, policy] of Object.entries(POLICIES)) {
    const { machineMs, waitsMs } = await replay(policy, seed);
    const wait = (share: number) => waitsMs[Math.floor(share * waitsMs.length)] / MINUTE_MS;
    figures.push(
      { name: `${name}: machine time`, value: machineMs / MINUTE_MS / 60, unit: 'hours' },
      { name: `${name}: median time to merge`, value: wait(0.5), unit: 'minutes' },
      { name: `${name}: 95th percentile`, value: wait(0.95), unit: 'minutes' },
    );
  }
  return figures;
}

/** Four in five come in the ten hours of a working day. */
function inventDay(random: Random) {
  return Array.from({ length: CHANGES }, (_, n) => ({
    name: `C${n}`,
    atMs: Math.round(DAY_MS * (random.chance(0.8) ? (8 + 10 * random.next()) / 24 : random.next())),
    file: random.chance(IN_NO_LANE) ? 'README' : random.pick([...'abcd']),
    breaks: random.chance(BROKEN) ? random.pick(Object.keys(JOBS)) : undefined,
  }));
}

async function replay({ gate = {}, project = {}, job = {} }, seed: number) {
  const setup: Setup = {
    slots: MACHINES,
    relativePriority: true,
    pipelines: { gate: { ...GATE, ...gate } },
    projects: { app: project },
    jobs: Object.fromEntries(Object.keys(JOBS).map((name) => [name, job])),
  };
  const world = new World(setup, seed);
  const { clock, forge } = world;
  const day = new Map(inventDay(new Random(seed)).map((change) => [change.name, change]));

  const machineMs = runBuilds(
    world,
    (build) => build.sees.some((id) => day.get(id)!.breaks === build.request.definition),
    seed,
  );
  const waitsMs = followChanges(world, day);

  for (const { name, atMs, file } of day.values()) {
    clock.after(
      atMs,
      () => {
        forge.propose(name, { traits: [`edits:${file}`] });
        forge.approve(forge.change(name), true);
      },
      true,
    );
  }

  const good = [...day.values()].filter(({ breaks }) => !breaks);
  while (waitsMs.length < good.length || world.runningBuilds().length > 0) {
    if (clock.nowMs - clock.startMs > 4 * DAY_MS) throw new Error('The gate has not drained.');
    await clock.run(60 * MINUTE_MS);
  }

  if (forge.merged().some((id) => day.get(id)!.breaks)) throw new Error('A broken change has merged.');
  return { machineMs: machineMs(), waitsMs: waitsMs.sort((a, b) => a - b) };
}

/** The function that it returns gives the time that all builds have run, those that were cancelled too. */
function runBuilds(world: World, isBroken: (build: SimBuild) => boolean, seed: number): () => number {
  const [start, luck] = [world.startBuild.bind(world), new Map<string, Random>()];
  let totalMs = 0;

  world.startBuild = (build) => {
    // Each job of each change has a luck of its own, which is so the same under every policy.
    const random = luck.get(build.name) ?? new Random(hashOf(`${seed} ${build.name}`));
    luck.set(build.name, random);

    const [minutes, flakiness] = JOBS[build.request.definition];
    const [startMs, end] = [world.clock.nowMs, build.end.bind(build)];
    const result = isBroken(build) || random.chance(flakiness) ? 'FAILURE' : 'SUCCESS';

    build.end = (...outcome) => {
      totalMs += world.clock.nowMs - startMs;
      end(...outcome);
    };
    world.clock.after(
      minutes * MINUTE_MS * (0.9 + 0.2 * random.next()),
      () => build.state === 'running' && build.end(result),
      true,
    );
    start(build);
  };
  return () => totalMs;
}

function hashOf(text: string): number {
  return createHash('sha1').update(text).digest().readInt32BE();
}

/** The list that it returns fills with the time from each change's first approval until its merge. */
function followChanges({ clock, forge }: World, day): number[] {
  const [waitsMs, land, report] = [[], forge.onLanding, forge.onReport];

  forge.onLanding = (request) => {
    land(request);
    waitsMs.push(clock.nowMs - clock.startMs - day.get(request.change.label).atMs);
  };
  forge.onReport = (request) => {
    report(request);
    const { label } = request.subject.change;
    if (request.facts.result === 'FAILURE' && !day.get(label).breaks)
      clock.after(
        RECHECK_MINUTES * MINUTE_MS,
        () => forge.emit('change-approved', forge.change(label)),
        true,
      );
  };
  return waitsMs;
}
