import { CHECK, GATE, POST } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

scenario(
  'an independent pipeline tests and reports each change by itself',
  { pipelines: { check: CHECK } },
  `
  > propose A; propose B
  start check/test for A
  start check/test for B
  > fail B
  report B: [check] Failed. test: FAILURE
  > propose A
  cancel check/test for A
  start check/test for A2
  > pass A2
  report A2: [check] Passed. test: SUCCESS
`,
);

scenario(
  'without dequeue-on-new-patchset both patchsets are tested, until an abandon',
  { pipelines: { check: { ...CHECK, dequeueOnNewPatchset: false } } },
  `
  > propose A
  start check/test for A
  > propose A
  start check/test for A2
  > abandon A
  cancel check/test for A
  cancel check/test for A2
`,
);

scenario(
  'branches and tags are items, and each commit is tested',
  { pipelines: { post: POST } },
  `
  > push app; push app
  start post/test for app@main:push1
  start post/test for app@main:push2
  > tag lib v1
  start post/test for lib@v1
  > pass lib@v1
  report lib@v1: [post] Passed. test: SUCCESS
`,
);

scenario(
  'a supercedent pipeline tests one item of a ref at a time, and keeps only the latest waiting',
  { pipelines: { post: { ...POST, manager: 'supercedent' } } },
  `
  > push app; push app; push app; push app stable; push lib
  start post/test for app@main:push1
  start post/test for app@stable:push4
  start post/test for lib@main:push5
  > fail app@main:push1
  report app@main:push1: [post] Failed. test: FAILURE
  start post/test for app@main:push3
`,
);

scenario(
  'a serial pipeline tests every item of a shared queue, one at a time',
  { pipelines: { deploy: { ...POST, manager: 'serial' } } },
  `
  > push app; push lib; push app; push solo
  start deploy/test for app@main:push1
  start deploy/test for solo@main:push4
  > fail app@main:push1
  report app@main:push1: [deploy] Failed. test: FAILURE
  start deploy/test for lib@main:push2
  > pass lib@main:push2
  report lib@main:push2: [deploy] Passed. test: SUCCESS
  start deploy/test for app@main:push3
`,
);

scenario(
  'a promote pipeline takes a change once it has merged',
  {
    pipelines: {
      gate: GATE,
      promote: { manager: 'supercedent', on: ['change-merged'], require: { merged: true } },
    },
  },
  `
  > approve A
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  start promote/test for A
  > comment A
  > pass A
  report A: [promote] Passed. test: SUCCESS
`,
);

scenario(
  'a requirement keeps a change out, and says which',
  { pipelines: { gate: { ...GATE, on: ['comment-added'] } } },
  `
  > propose A; comment A
  > sluice why gate A
  says It was kept out. It does not meet the requirements of gate: approved is false.
  > approve A; comment A
  start test for A
  > propose B
  > sluice why gate B
  says It is not here, and no recent event of it matched a trigger.
`,
);

scenario(
  'a change that enters a pipeline leaves those that it supercedes',
  { pipelines: { check: CHECK, gate: { ...GATE, supercedes: ['check', 'none'] } } },
  `
  > propose A; propose B
  start check/test for A
  start check/test for B
  > approve A
  cancel check/test for A
  start test for A
`,
);

scenario(
  'an independent pipeline can merge, but never on a branch that has moved',
  { pipelines: { gate: { ...GATE, manager: 'independent' } } },
  `
  > approve A B
  start test for A
  start test for B
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > pass B
  start test for B
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'the enqueue and start reporters speak once, and the dequeue reporter after a start',
  { pipelines: { gate: { ...GATE, reports: ['enqueue', 'start', 'dequeue'], window: { initial: 2 } } } },
  `
  > approve A B C
  report A: [gate] Entered gate.
  report A: [gate] Started.
  report B: [gate] Entered gate.
  report B: [gate] Started.
  report C: [gate] Entered gate.
  start test for A
  start test for B on A
  > abandon C
  > abandon A
  report A: [gate] Canceled. It was abandoned.
  cancel test for A
  cancel test for B
  start test for B
`,
);

scenario(
  'a merge waits for the reports before it',
  { pipelines: { gate: { ...GATE, reports: ['start'] } } },
  `
  > hold report
  > approve A
  start test for A
  > pass A
  > release report
  merge A
  report A: [gate] Started.
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a change with no jobs does not merge, and its project is told only if it uses the pipeline',
  {
    pipelines: { gate: { ...GATE, reports: ['enqueue', 'no-jobs'] } },
    jobs: { test: { projects: ['app'] } },
  },
  `
  > propose A in lib; propose B is no-jobs; approve A B C
  report B: [gate] Entered gate.
  report B: [gate] No jobs.
  report C: [gate] Entered gate.
  start test for C
`,
);

scenario(
  'failures in a row disable a pipeline, which then merges nothing until it is resumed',
  { pipelines: { gate: { ...GATE, disableAfterConsecutiveFailures: 2, reports: ['disabled'] } } },
  `
  > approve A
  start test for A
  > fail A; approve B
  report A: [gate] Failed. test: FAILURE
  start test for B
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
  > recheck A
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE
  > recheck A
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE
  > approve C D
  start test for C
  start test for D on C
  > pass C
  report C to disabled: [gate] Passed. test: SUCCESS
  cancel test for D
  start test for D
  > sluice resume gate
  says gate is running.
  > pass D
  merge D
  report D: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'tenants do not wait for one another',
  { tenants: ['one', 'two'], pipelines: { check: CHECK }, jobs: { test: { semaphores: ['db'] } } },
  `
  > propose A
  start one/check/test for A
  start two/check/test for A
`,
);
