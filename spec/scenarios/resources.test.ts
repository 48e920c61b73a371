import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const check = { pipelines: { check: CHECK } };

scenario(
  'a semaphore admits its max, and is freed however a build ends',
  { ...check, jobs: { test: { semaphores: ['db'] } }, semaphores: { db: 2 } },
  `
  > propose A; propose B; propose C; propose D; propose E
  start check/test for A
  start check/test for B
  > sluice why check C
  says It is number 1 of 1 in the queue shared, and is being tested. test waits for the semaphore db
  > abandon C
  > fail A
  report A: [check] Failed. test: FAILURE
  start check/test for D
  > fail-pre-run B
  start check/test for B
  > abandon B
  cancel check/test for B
  start check/test for E
  > abandon D E
  cancel check/test for D
  cancel check/test for E
`,
);

scenario(
  'a semaphore stays taken until the cancelled job has stopped',
  { ...check, jobs: { test: { semaphores: ['db'] } } },
  `
  > propose A; propose B
  start check/test for A
  > hold cancel-attempt
  > abandon A
  > release cancel-attempt
  cancel check/test for A
  start check/test for B
`,
);

scenario(
  'a global semaphore is shared by tenants',
  { ...check, tenants: ['one', 'two'], jobs: { test: { semaphores: ['global-lab'] } } },
  `
  > propose A
  start one/check/test for A
  > pass A
  report A: [check] Passed. test: SUCCESS
  start two/check/test for A
`,
);

scenario(
  'jobs that name the same semaphores in opposite orders do not deadlock',
  { jobs: { one: { semaphores: ['x', 'y'] }, two: { semaphores: ['y', 'x'] } } },
  `
  > approve A
  start one for A
  > pass A
  start two for A
  > pass A
  merge A
  report A: [gate] Passed. one: SUCCESS two: SUCCESS
`,
);

scenario(
  'a job that needs the semaphore of its paused parent is told so',
  { jobs: { db: { semaphores: ['x'] }, use: { dependencies: ['db'], semaphores: ['x'] } } },
  `
  > approve A
  start db for A
  > pause A
  report A: [gate] Failed. db: SUCCESS use: ERROR It needs a semaphore that is held by a paused job, which cannot end before this one has. Give the semaphore to only one of the two, or raise its max.
  resume db for A
`,
);

scenario(
  'a raised max takes effect at once',
  { ...check, jobs: { test: { semaphores: ['db'] } }, edits: { more: { semaphores: { db: 2 } } } },
  `
  > propose A; propose B
  start check/test for A
  > edit more; sluice reconfigure
  start check/test for B
  says main is reconfigured.
`,
);

scenario(
  'a pipeline of higher precedence is served first',
  { slots: 1, pipelines: { check: { ...CHECK, precedence: 'low' }, gate: { ...GATE, precedence: 'high' } } },
  `
  > propose A; propose B
  start check/test for A
  > approve B
  > pass A
  report A: [check] Passed. test: SUCCESS
  start test for B
`,
);

scenario(
  'without relative priority builds are served as they came',
  { ...check, slots: 2 },
  `
  > propose A; propose B; propose C
  start check/test for A
  start check/test for B
  > propose D in solo
  > fail A
  report A: [check] Failed. test: FAILURE
  start check/test for C
`,
);

scenario(
  "with relative priority, a quiet queue's first change goes before a busy one's second",
  { ...check, slots: 2, relativePriority: true },
  `
  > propose A; propose B; propose C
  start check/test for A
  start check/test for B
  > propose D in solo
  > fail A
  report A: [check] Failed. test: FAILURE
  start check/test for D
`,
);

scenario(
  'relative priority holds in a gate too',
  { slots: 2, relativePriority: true },
  `
  > approve A B C
  start test for A
  start test for B on A
  > propose D in solo; approve D
  > pass B
  start test for D
`,
);
