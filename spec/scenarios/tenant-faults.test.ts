import { expect, test, vi } from 'vitest';
import { tenantAt } from '../../actors/addresses.ts';
import { CHECK, DEFAULT_CONFIG } from '../simulator/config.ts';
import { leftoversIn } from '../simulator/checks/leftovers.ts';
import { scenario } from '../simulator/scenario.ts';
import { perform } from '../simulator/script.ts';
import { World } from '../simulator/world.ts';

const twoForges = { projects: { ...DEFAULT_CONFIG.projects, far: { queue: 'shared' } } };
const hourly = {
  pipelines: { periodic: { schedules: [{ cron: '0 0 * * * *', jitterSeconds: 0, dereference: true }] } },
  projects: { app: {} },
};

async function take(world: World, ...steps: string[]): Promise<string[]> {
  await world.clock.runUntilQuiet();
  const start = world.transcript.length;

  for (const step of steps) {
    await perform(world, step);
    await world.clock.runUntilQuiet();
  }
  return world.transcript.slice(start).filter((line) => !line.startsWith('> '));
}

scenario(
  'a change whose dependency cannot be read waits for it, and holds up no other',
  twoForges,
  `
  > propose B needs Unseen; propose C in solo; starve look-up
  > approve B C; wait 10m
  start test for C
  > mend look-up; wait 2m
  start test for B
`,
);

scenario(
  'it does not enter on an approval that was withdrawn while it waited',
  twoForges,
  `
  > propose B needs Unseen; starve look-up
  > approve B; wait 1m
  > unapprove B
  > mend look-up; wait 2m
`,
);

scenario(
  'it is refused once the tries are used up',
  twoForges,
  `
  > propose B needs Unseen; garble look-up
  > approve B; wait 10s
  > wait 5m
  report B: [gate] Failed. A change that it depends on cannot be read from its forge. Try again later.
`,
);

scenario(
  'a timer whose branch cannot be read fires once when it can',
  hourly,
  `
  > starve read-tip; wait 150m
  > mend read-tip; wait 1m
  start periodic/test for app@main
`,
);

test('an event that a tenant cannot route costs no other event', async () => {
  const world = new World({});
  const breaches = new Set();
  vi.spyOn(world.promises, 'expect').mockImplementation(
    (holds, text) => void (holds || breaches.add(text.split(' on ')[0])),
  );
  await take(world, 'hold load-layout', 'push', 'approve A');

  // It waits behind the load, between two sound events, and throws when its turn comes.
  world.post(tenantAt('main'), {
    type: 'reconsider',
    pipeline: 'gate',
    event: 'poison',
    change: null,
  } as never);
  await take(world, 'approve B');

  expect(await take(world, 'release load-layout')).toEqual(['start test for A', 'start test for B on A']);
  expect([...breaches]).toEqual(['tenant/main threw']);
  await take(world, 'pass A B');
  expect(leftoversIn(world).filter((line) => !/dead/i.test(line))).toEqual([]);
});

test('a fault of the executor costs a job no attempt, and is waited out', async () => {
  const world = new World({ jobs: { test: { attempts: 1 } } });
  await take(world, 'starve run-attempt', 'approve A');

  expect(await take(world, 'wait 3h')).toEqual([]);
  expect(await take(world, 'mend run-attempt', 'wait 5m')).toEqual(['start test for A']);
  expect(await take(world, 'pass A')).toContain('merge A');
  expect(leftoversIn(world)).toEqual([]);
});

test('a fault of the executor that does not pass ends the build, with the cause', async () => {
  const world = new World({});
  const [report] = await take(world, 'garble run-attempt', 'approve A', 'wait 5m');

  expect(report).toMatch(/test: ERROR.*could not be run in 12 tries. The run-attempt request went wrong/);
});

test('a build that cannot be handed to Gearman is handed over again', async () => {
  const world = new World({
    pipelines: { check: CHECK },
    jobs: { test: { usesGearman: true, attempts: 1 } },
  });

  expect(await take(world, 'starve submit-build', 'propose A', 'wait 1h')).toEqual([]);
  expect(await take(world, 'mend submit-build', 'wait 5m', 'pass A')).toEqual([
    'start check/test for A',
    'report A: [check] Passed. test: SUCCESS',
  ]);
});
