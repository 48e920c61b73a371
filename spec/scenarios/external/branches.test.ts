import { CHECK, externalJob, POST, REVIEWED_GATE } from '../../simulator/config.ts';
import { scenario } from '../../simulator/scenario.ts';
import { site, twoStatuses } from './site.ts';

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
