import { expect, test } from 'vitest';
import { CHECK, externalJob } from '../../simulator/config.ts';
import { scenario } from '../../simulator/scenario.ts';
import { perform } from '../../simulator/script.ts';
import { World } from '../../simulator/world.ts';
import { site, twoStatuses } from './site.ts';

scenario(
  'one failure decides a job, and a pass takes every status',
  site({ ci: externalJob({ statuses: ['tests', 'lint'] }) }, twoStatuses),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A success of tests
  > sluice why gate A
  says It is number 1 of 1 in the queue shared, and is being tested. ci waits for the status "lint" on the branch sluice/app.1
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1 tests: success, lint: success
  delete sluice/app.1 in app: A
  > approve B
  push sluice/app.2 in app: A B
  > ci B failure of lint
  report B: [gate] Failed. ci: FAILURE in 0.0s https://ci.test/2 tests: not posted, lint: failure
  delete sluice/app.2 in app: A B
  > ci B failure
  `,
);

scenario(
  'a status counts only for its commit, and only from those that the job lists',
  site({ ci: externalJob({ postedBy: ['CI-Bot[bot]'] }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  > post tests success on A
  > post tests success onto A by stranger
  > wait 4m
  report A: [gate] The job ci is still waiting. No CI has posted the status "tests" in 3m. Sluice has pushed root A to the branch sluice/app.1 of app. That commit has "tests" (success, by stranger, whom \`posted-by\` lacks). Add the branches \`sluice/*\` to the CI's triggers, and see that the job's \`statuses\` are the names that the CI posts.
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 4m 0s https://ci.test/1
  delete sluice/app.1 in app: A
  `,
);

scenario(
  'a status that is already there answers the first try, and no branch is pushed',
  site(),
  `
  > propose A
  > post tests success onto A
  > approve A
  merge A
  report A: [gate] Passed. ci: SUCCESS
  `,
);

scenario(
  'a retry gets a new branch, and no status from before it',
  site({ ci: externalJob({}, { retriesOnFailure: 1 }) }),
  `
  > propose A
  > post tests failure onto A
  > approve A
  push sluice/app.1 in app: A
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1 Try 1: FAILURE
  delete sluice/app.1 in app: A
  > approve B
  push sluice/app.2 in app: A B
  > ci B failure
  push sluice/app.2 in app: A B
  > ci B failure
  report B: [gate] Failed. ci: FAILURE in 0.0s https://ci.test/3 tests: failure Try 1: FAILURE in 0.0s https://ci.test/2
  delete sluice/app.2 in app: A B
  delete sluice/app.2 in app: A B
  `,
);

scenario(
  'a recheck has the CI build a commit again that has failed on a test branch',
  site(),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.0s https://ci.test/1 tests: failure
  delete sluice/app.1 in app: A
  > recheck A
  push sluice/app.1 in app: A
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.1 in app: A
  `,
);

scenario(
  'a run that the CI gives up is an attempt lost',
  site({ ci: externalJob({}, { attempts: 2 }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A cancelled
  push sluice/app.1 in app: A
  > ci A cancelled
  report A: [gate] Failed. ci: RETRY_LIMIT in 0.0s https://ci.test/2 tests: cancelled
  delete sluice/app.1 in app: A
  delete sluice/app.1 in app: A
  `,
);

scenario(
  'a skipped status passes only beside one that has passed',
  site({ ci: externalJob({ statuses: ['tests', 'lint'] }) }, twoStatuses),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A skipped
  report A: [gate] Failed. ci: FAILURE in 0.0s https://ci.test/1 tests: skipped, lint: skipped. Nothing was tested. Have the CI run it for this branch too.
  delete sluice/app.1 in app: A
  > approve B
  push sluice/app.2 in app: B
  > ci B skipped of lint
  > ci B success of tests
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2 tests: success, lint: skipped
  delete sluice/app.2 in app: B
  `,
);

scenario(
  'a pipeline that is not post-review pushes nothing, and reads the head',
  site({ ci: externalJob({ timeoutMs: 600_000 }) }, { pipelines: { check: CHECK } }),
  `
  > propose A; propose B
  > post tests success on A
  report A: [check] Passed. ci: SUCCESS in 0.0s
  > post test success on B
  > wait 4m
  report B: [check] The job ci is still waiting. No CI has posted the status "tests" in 3m. This pipeline pushes no branch, and reads the statuses of B as it is. That commit has "test" (success). Check that the CI builds this commit, and see that the job's \`statuses\` are the names that the CI posts.
  > wait 7m
  report B: [check] Failed. ci: TIMED_OUT in 10m 0s No CI has posted the status "tests". This pipeline pushes no branch, and reads the statuses of B as it is. That commit has "test" (success). Check that the CI builds this commit, and see that the job's \`statuses\` are the names that the CI posts.
  `,
);

scenario(
  'a CI that never starts is explained once, and then times out',
  site({ ci: externalJob({ timeoutMs: 600_000 }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A success never
  > wait 2m
  > wait 2m
  report A: [gate] The job ci is still waiting. No CI has posted the status "tests" in 3m 12s. Sluice has pushed root A to the branch sluice/app.1 of app. That commit has no status from any CI. Add the branches \`sluice/*\` to the CI's triggers, and see that the job's \`statuses\` are the names that the CI posts.
  > sluice why gate A
  says It is number 1 of 1 in the queue shared, and is being tested. ci waits for the status "tests" on the branch sluice/app.1. No CI has posted the status "tests" in 3m 12s. Sluice has pushed root A to the branch sluice/app.1 of app. That commit has no status from any CI. Add the branches \`sluice/*\` to the CI's triggers, and see that the job's \`statuses\` are the names that the CI posts.
  > push app
  delete sluice/app.1 in app: A
  push sluice/app.1 in app: push1 A
  > ci A success never
  > wait 11m
  report A: [gate] Failed. ci: TIMED_OUT in 10m 0s No CI has posted the status "tests". Sluice has pushed root push1 to the branch sluice/app.1 of app. That commit has no status from any CI. Add the branches \`sluice/*\` to the CI's triggers, and see that the job's \`statuses\` are the names that the CI posts.
  delete sluice/app.1 in app: push1 A
  `,
);

scenario(
  'statuses may come with no webhook, twice, or out of order',
  site(),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A success unheard
  > wait 2s
  merge A
  report A: [gate] Passed. ci: SUCCESS in 1.0s https://ci.test/1
  delete sluice/app.1 in app: A
  > approve B
  push sluice/app.2 in app: A B
  > ci B success reversed
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: A B
  > approve C
  push sluice/app.3 in app: A B C
  > ci C failure twice
  report C: [gate] Failed. ci: FAILURE in 0.0s https://ci.test/3 tests: failure
  delete sluice/app.3 in app: A B C
  > wait 1m
  `,
);

test('a long run is read seldom, and a webhook for another commit costs no reading', async () => {
  const world = new World(site());
  for (const step of ['approve A', 'propose B', 'ci A pending of tests', 'wait 5s']) {
    await perform(world, step);
    await world.clock.runUntilQuiet();
  }

  const before = world.ci.readings;
  await perform(world, 'post tests success on B; wait 10m');
  expect(world.ci.readings - before).toBeGreaterThanOrEqual(19);
  expect(world.ci.readings - before).toBeLessThanOrEqual(20);
});
