import { Generator, inventSite } from './generator.ts';
import { leftoversIn } from './checks/leftovers.ts';
import { CALM } from './machine.ts';
import { withPolicies, type Policy } from './policies.ts';
import { perform } from './script.ts';
import { World } from './world.ts';

const STEPS = 80;
const MAX_ROUNDS_TO_DRAIN = 600;

/** Runs one seed to its end. It throws, with the seed and the transcript, if a promise is broken. */
export async function simulate(
  seed: number,
  tamper?: (world: World) => void,
  policies: readonly Policy[] = [],
): Promise<World> {
  const { setup: plain, weather } = inventSite(seed);
  const setup = policies.length > 0 ? withPolicies(plain, policies, seed) : plain;
  const world = new World(setup, seed);
  const generator = new Generator(world, policies);
  tamper?.(world);

  try {
    await world.clock.runUntilQuiet();
    Object.assign(world.weather, weather);
    await storm(world, generator);

    Object.assign(world.weather, CALM);
    await drain(world, generator);
    checkEveryEventCounted(world, generator);
    checkHistoryEnds(world);
    return world;
  } catch (cause) {
    const lines = [
      `Seed ${seed}: ${(cause as Error).message}`,
      `Run it alone with SLUICE_SEED=${seed}${policies.length > 0 ? ` SLUICE_POLICIES=${policies}` : ''}.`,
      JSON.stringify(setup),
    ];
    throw new Error([...lines, ...world.transcript].join('\n'), { cause });
  }
}

async function storm(world: World, generator: Generator): Promise<void> {
  const { random, weather } = world;

  for (let count = 0; count < STEPS; count++) {
    const step = generator.next();
    if (step) await perform(world, step);
    await world.clock.run(random.between(0, random.pick([2, 20, 60]) * weather.maxDelayMs));
  }
}

/** Every item leaves in the end, and nothing stays behind: no actor, semaphore, slot or request. */
async function drain(world: World, generator: Generator): Promise<void> {
  // Long enough for a node that is stopping to have stopped.
  for (const step of generator.recovery()) await perform(world, step);
  await world.clock.run(10_000);
  for (const step of generator.recovery()) await perform(world, step);
  await world.clock.run(10_000);

  for (let round = 0; round < MAX_ROUNDS_TO_DRAIN; round++) {
    await world.clock.runUntilQuiet();
    const running = world.runningBuilds().filter(({ state }) => state === 'running');
    if (running.length === 0 && leftoversIn(world).length === 0) return;

    for (const build of running)
      if (build.state === 'running') await perform(world, generator.verdictOf(build));
    while (world.ci.running().length > 0) await perform(world, generator.ciStep());
    if (running.length === 0) await world.clock.run(5000);
  }
  throw new Error(`Something is left behind: ${leftoversIn(world).join(', ')}`);
}

/** An approved change that stands alone has merged, or has been told why not since it was approved. */
function checkEveryEventCounted({ forge, promises }: World, generator: Generator): void {
  for (const { name, number, state, approved, patch } of forge.changes.values()) {
    const standsAlone = patch.needs.length + patch.ancestors.length === 0;
    if (state !== 'open' || !approved || !standsAlone || !generator.isOwedResult(name)) continue;

    const firstApproval = forge.notices.findIndex(
      (notice) =>
        notice.kind === 'change' &&
        notice.number === number &&
        notice.type === 'change-approved' &&
        notice.commit === patch.id,
    );
    const isAnswered = promises.reports.some(
      (report) =>
        report.patch === patch.id &&
        report.afterNotices > firstApproval &&
        /^\[gate\] (Failed|Not merged)/.test(report.text),
    );
    if (!isAnswered)
      throw new Error(`An acknowledged event is never lost: ${patch.id} is approved, and has no result.`);
  }
}

/** Whatever history has heard of has ended there, and in one way. */
function checkHistoryEnds({ broker }: World): void {
  const results = new Map<string, Set<string>>();

  for (const record of broker.work.history.filter((each) => each.type === 'builds')) {
    for (const { uuid, result } of [record.buildset, ...record.builds]) {
      if (!results.has(uuid)) results.set(uuid, new Set());
      if (result) results.get(uuid)!.add(result);
    }
  }
  for (const [uuid, found] of results) {
    if (found.size !== 1) throw new Error(`History has the results [${[...found]}] for ${uuid}.`);
  }
}
