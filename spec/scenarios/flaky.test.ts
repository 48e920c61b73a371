import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const REUSED = 'test: SUCCESS It was not run: the build ID has passed on the same inputs.';

scenario(
  'a failure within the budget resets nothing, and the report shows each try',
  { jobs: { test: { retriesOnFailure: 2 } } },
  `
  > approve A B
  start test for A
  start test for B on A
  > print-failure A
  > fail A
  start test for A
  > time-out A
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS Try 1: FAILURE Try 2: TIMED_OUT
  > sluice flaky
  says test of app 2
`,
);

scenario(
  'a job that fails past its budget fails, and is not called flaky',
  { jobs: { test: { retriesOnFailure: 1 } } },
  `
  > approve A B
  start test for A
  start test for B on A
  > fail A
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE Try 1: FAILURE
  cancel test for B
  start test for B
  > sluice flaky
  says no flakes
`,
);

scenario(
  'a pass after a recheck shows a flake only if the inputs are the same',
  { jobs: { test: { retriesOnFailure: 0 } } },
  `
  > approve A; wait 1s; fail A
  report A: [gate] Failed. test: FAILURE
  start test for A
  > push; recheck A; wait 1s; fail A
  report A: [gate] Failed. test: FAILURE
  start test for A
  > recheck A; wait 1s; pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  start test for A
  > sluice flaky
  says test of app 1
`,
);

scenario(
  'a job in quarantine has no vote until its date, unless others depend on it',
  { jobs: { test: {}, image: {}, use: { dependencies: ['image'] } } },
  `
  > sluice quarantine test
  says In tests that start from now on, test has no vote until TIME, except where another job depends on it.
  > sluice quarantine image
  says In tests that start from now on, image has no vote until TIME, except where another job depends on it.
  > approve A; wait 1s; fail A
  report A: [gate] Failed. test: FAILURE (non-voting) It is in quarantine until TIME: It is flaky. image: FAILURE It is in quarantine until TIME, but keeps its vote, because use depends on it. use: SKIPPED
  start image for A
  start test for A
  > approve B; wait 1s; fail test for B; pass B; wait 1s; pass B
  merge B
  report B: [gate] Passed. test: FAILURE (non-voting) It is in quarantine until TIME: It is flaky. image: SUCCESS It is in quarantine until TIME, but keeps its vote, because use depends on it. use: SUCCESS
  start image for B
  start test for B
  start use for B
  > wait 1m; approve C; wait 1s; fail C
  report C: [gate] Failed. test: FAILURE image: FAILURE use: SKIPPED
  start image for C
  start test for C
  > sluice unquarantine test
  refuses test is not in quarantine. "sluice flaky" shows what is.
`,
);

const reusing = (gate = {}, more = {}) => ({
  pipelines: { check: CHECK, gate: { ...GATE, ...gate } },
  jobs: { test: { reuseMs: 30_000 } },
  ...more,
});

scenario(
  'a recent pass on the same inputs stands for a build',
  reusing(),
  `
  > propose A; propose B
  start check/test for A
  start check/test for B
  > pass A B
  report A: [check] Passed. test: SUCCESS
  report B: [check] Passed. test: SUCCESS
  > approve A
  merge A
  report A: [gate] Passed. ${REUSED}
  # Its branch has another tree now.
  > approve B
  start test for B
`,
);

scenario(
  'a pass that is too old stands for none',
  reusing(),
  `
  > propose A; wait 1s; pass A; wait 31s
  report A: [check] Passed. test: SUCCESS
  start check/test for A
  > approve A
  start test for A
`,
);

scenario(
  'a result does not go from less trust to more',
  reusing({ postReview: true }),
  `
  > propose A; wait 1s; pass A
  report A: [check] Passed. test: SUCCESS
  start check/test for A
  > approve A
  start test for A
`,
);

scenario(
  'a result does not cross tenants',
  { tenants: ['main', 'other'], pipelines: { check: CHECK }, jobs: { test: { reuseMs: 30_000 } } },
  `
  > propose A
  start main/check/test for A
  start other/check/test for A
  > pass main/check/test for A; fail other/check/test for A
  report A: [check] Passed. test: SUCCESS
  report A: [check] Failed. test: FAILURE
  > recheck A
  report A: [check] Passed. ${REUSED}
  start other/check/test for A
`,
);

scenario(
  'a reused job hands on what it returned, and a child is reused only with the same data',
  {
    pipelines: { check: CHECK },
    jobs: { test: { reuseMs: 30_000 }, data: {}, use: { dependencies: ['test', 'data'], reuseMs: 30_000 } },
  },
  `
  > propose A; wait 1s; pass test for A returning {"x":1}; pass data for A returning {"y":1}; wait 1s; pass A
  report A: [check] Passed. test: SUCCESS data: SUCCESS use: SUCCESS
  start check/data for A
  start check/test for A
  start check/use for A with {"x":1,"y":1}
  > recheck A; wait 1s; pass A returning {"y":2}
  start check/data for A
  start check/use for A with {"x":1,"y":2}
`.replaceAll(/pass (\w+) for/g, 'pass check/$1 for'),
);
