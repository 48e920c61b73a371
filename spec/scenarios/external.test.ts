import { expect, test } from 'vitest';
import { CHECK, externalJob, POST, REVIEWED_GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';
import { perform } from '../simulator/script.ts';
import { World } from '../simulator/world.ts';

const site = (jobs = { ci: externalJob() }, more = {}) => ({
  pipelines: { gate: REVIEWED_GATE },
  jobs,
  ...more,
});
const twoStatuses = { ci: { statuses: ['tests', 'lint'] } };

scenario(
  'changes are built in parallel, and a reset deletes the branch and cancels its run',
  site(),
  `
  > approve A B C
  push sluice/app.1 in app: A
  push sluice/app.2 in app: A B
  push sluice/app.3 in app: A B C
  > ci C success
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.1s https://ci.test/1 tests: failure
  cancel ci for B
  delete sluice/app.1 in app: A
  delete sluice/app.2 in app: A B
  delete sluice/app.3 in app: A B C
  push sluice/app.2 in app: B
  push sluice/app.3 in app: B C
  > ci C success
  > ci B success
  merge B
  merge C
  report B: [gate] Passed. ci: SUCCESS in 0.1s https://ci.test/4
  report C: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/5
  delete sluice/app.2 in app: B
  delete sluice/app.3 in app: B C
  `,
);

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
  'jobs share one branch, mix with native jobs, and take no slot of an executor',
  site(
    {
      build: {},
      tests: externalJob({}, { dependencies: ['build'] }),
      lint: externalJob({ statuses: ['lint'] }, { dependencies: ['tests'] }),
    },
    { ...twoStatuses, slots: 1 },
  ),
  `
  > approve A B
  start build for A
  > pass A
  push sluice/app.1 in app: A
  start build for B on A
  > pass B
  push sluice/app.2 in app: A B
  > ci A success of tests
  > ci A success
  merge A
  report A: [gate] Passed. build: SUCCESS tests: SUCCESS in 0.1s https://ci.test/1 lint: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A
  > ci B success
  merge B
  report B: [gate] Passed. build: SUCCESS tests: SUCCESS in 0.1s https://ci.test/2 lint: SUCCESS https://ci.test/2
  delete sluice/app.2 in app: A B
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
  'each project gets the branch, and what passed alone must pass together',
  site(),
  `
  > propose A in lib; propose B needs A
  > post tests success onto B
  > approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B success
  > ci A success
  merge A
  merge B
  report A: [gate] Passed. ci: SUCCESS in 0.1s https://ci.test/1
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  `,
);

scenario(
  'a result with a sibling that has failed does not count for the same commit without it',
  site(),
  `
  > propose A in lib; approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B success
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.1s https://ci.test/1 tests: failure
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  push sluice/app.2 in app: B
  > ci B success
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/3
  delete sluice/app.2 in app: B
  `,
);

scenario(
  'a run from before a reset is known by its link',
  site({ ci: externalJob() }, { projects: { app: { queue: 'shared' }, lib: { queue: 'shared' } } }),
  `
  > propose A in lib; approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B pending of tests
  > ci B success late
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.1s https://ci.test/1 tests: failure
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  push sluice/app.2 in app: B
  > wait 30s
  > ci B failure
  report B: [gate] Failed. ci: FAILURE in 30s https://ci.test/3 tests: failure
  delete sluice/app.2 in app: B
  `,
);

scenario(
  'a required project gets the branch at its tip',
  site({ ci: externalJob({ required: ['lib'] }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  push sluice/app.1 in lib: its tip
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A
  delete sluice/app.1 in lib: its tip
  `,
);

scenario(
  'a cycle has one branch, and each of its projects must pass',
  site(),
  `
  > propose A in lib needs B; propose B needs A; approve A B
  push sluice/app.lib.1 in app: B
  push sluice/app.lib.1 in lib: A
  > ci A success
  > ci B success
  merge A
  merge B
  report A: [gate] Passed. ci (A): SUCCESS in 0.0s https://ci.test/1 ci (B): SUCCESS in 0.0s https://ci.test/2
  report B: [gate] Passed. ci (A): SUCCESS in 0.0s https://ci.test/1 ci (B): SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.lib.1 in app: B
  delete sluice/app.lib.1 in lib: A
  `,
);

scenario(
  'a batch has one branch',
  site({ ci: externalJob() }, { pipelines: { gate: { ...REVIEWED_GATE, batch: { size: 3, waitMs: 500 } } } }),
  `
  > approve A B C
  push sluice/app.1 in app: A B C
  > ci C success
  merge A
  merge B
  merge C
  report A: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  report B: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  report C: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A B C
  `,
);

scenario(
  'lanes are tested apart',
  site({ ci: externalJob() }, { projects: { app: { lanes: true } } }),
  `
  > propose A is edits:a; propose B is edits:b; approve A B
  push sluice/app.1 in app: A
  push sluice/app.2 in app: B
  > ci B success
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: B
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.1s https://ci.test/1
  delete sluice/app.1 in app: A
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

scenario(
  'a setting bounds the jobs that run, and those that only read have their own slots',
  site(
    { ci: externalJob() },
    { pipelines: { gate: REVIEWED_GATE, check: CHECK }, external: { maxBuilds: 1 } },
  ),
  `
  > approve A B
  push sluice/app.1 in app: A
  > sluice why gate B
  says It is number 2 of 2 in the queue shared, and is being tested. ci waits for a slot for external jobs, of which the site has 1
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A
  push sluice/app.2 in app: A B
  > ci B success
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: A B
  > post tests success on A; post tests success on B
  report A: [check] Passed. ci: SUCCESS in 0.1s
  report B: [check] Passed. ci: SUCCESS
  `,
);

scenario(
  'a forge that is down times nothing out',
  site({ ci: externalJob({ timeoutMs: 60_000 }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  > refuse read-statuses
  > ci A success
  > wait 10m
  > mend read-statuses; wait 30s
  merge A
  report A: [gate] Passed. ci: SUCCESS in 10m 1s https://ci.test/1
  delete sluice/app.1 in app: A
  `,
);

scenario(
  'a branch that cannot be pushed ends the job with the reason',
  site(),
  `
  > break push-branch
  > approve A
  report A: [gate] Failed. ci: ERROR The push-branch request broke.
  `,
);

scenario(
  'a branch outlives neither a crash, nor a push that is late',
  site(),
  `
  > hold push-branch answers
  > approve A
  push sluice/app.1 in app: A
  > kill n1; abandon A; release push-branch answers; boot n1
  cancel ci for A
  delete sluice/app.1 in app: A
  > wait 1m
  > revive-branch
  > wait 6m
  delete sluice/app.1 in app: A
  `,
);

scenario(
  'a branch that cannot be deleted is shown, and deleted when it can be',
  site(),
  `
  > protect-branches
  > approve A
  push sluice/app.1 in app: A
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1
  > sluice waits
  says Waiting: Deleting the branch sluice/app.1 of app. The branch is protected.
  > protect-branches off; wait 6m
  delete sluice/app.1 in app: A
  > sluice waits
  says Nothing waits.
  `,
);

scenario(
  'a test branch starts no pipeline',
  site(
    { ci: externalJob({}, { pipelines: ['gate'] }), publish: { pipelines: ['post'] } },
    { pipelines: { gate: REVIEWED_GATE, post: POST } },
  ),
  `
  > approve A
  push sluice/app.1 in app: A
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A
  start post/publish for app@main:A
  > pass app@main:A
  report app@main:A: [post] Passed. publish: SUCCESS
  `,
);

scenario(
  'a handler of the registry that throws ends only its job',
  site(),
  `
  > trap external join
  > approve A
  report A: [gate] Failed. ci: ERROR Sluice failed: It fell into a trap.
  > trap external statuses-read
  > approve B
  report B: [gate] Failed. ci: ERROR Sluice failed: It fell into a trap.
  > trap external branch-pushed
  > approve C
  report C: [gate] Failed. ci: ERROR Sluice failed: It fell into a trap.
  cancel ci for C
  delete sluice/app.3 in app: C
  push sluice/app.3 in app: C
  > trap external buildset-ended
  > approve D
  push sluice/app.4 in app: D
  > ci D success
  merge D
  report D: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.4 in app: D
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
