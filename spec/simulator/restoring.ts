/** Tags are pushed and changes merged while a backup is taken, the site is lost, and the backup is restored. */
import { GATE, POST } from './config.ts';
import { CALM } from './machine.ts';
import { perform } from './script.ts';
import { World } from './world.ts';

const STEPS_A_PHASE = 12;

const SETUP = { pipelines: { gate: GATE, post: POST }, nodes: ['n1', 'n2'] };

/** It throws if a ref is released twice, or if one that is new after the restore is not released. */
export async function simulateRestore(seed: number, tamper?: (world: World) => void): Promise<World> {
  const world = new World({ ...SETUP, remoteForge: seed % 2 === 0 }, seed);
  const { clock, random, weather } = world;
  let count = 0;
  tamper?.(world);

  const passAll = () => world.runningBuilds().forEach((build) => build.end('SUCCESS'));

  async function work(): Promise<void> {
    for (let left = random.between(0, STEPS_A_PHASE); left > 0; left--) {
      if (random.chance(0.4)) passAll();
      else await perform(world, random.pick([`tag app v${++count}`, `approve C${++count}x`]));
      await clock.run(random.between(0, random.pick([3, 30, 300])));
    }
  }

  async function settle(): Promise<void> {
    do {
      passAll();
      await clock.run(25_000);
    } while (world.runningBuilds().length > 0);
  }

  try {
    await clock.runUntilQuiet();
    Object.assign(weather, { maxDelayMs: 10, errors: 0.01, repeats: 0.03 });

    await work();
    await perform(world, 'back-up');
    await work();
    await perform(world, 'kill n1; kill n2; wait 5s');
    await work();
    await perform(world, 'restore; boot n1; boot n2');
    await work();

    Object.assign(weather, CALM);
    await settle();
    await perform(world, 'tag app last');
    await settle();

    const unmerged = [...world.forge.changes.values()].find(({ state }) => state !== 'merged');
    if (unmerged) throw new Error(`A restored site loses no approval: ${unmerged.name} has not merged.`);
    if (!world.builds.some(({ subject }) => subject.startsWith('app@last')))
      throw new Error('A restored site holds only what it finds: a later tag was not released.');
    return world;
  } catch (cause) {
    throw new Error([`Seed ${seed}: ${(cause as Error).message}`, ...world.transcript].join('\n'), { cause });
  }
}
