/** What an executor is told of the entries that builds of the gate have saved. */
import { GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const CACHING = { jobs: { test: { hasCache: true } } };
const IN_BATCHES = { ...CACHING, pipelines: { gate: { ...GATE, batch: { size: 3 } } } };

scenario(
  'entries are shared once their change has landed, and not when it has only passed',
  CACHING,
  `
  > approve A B
  start test for A
  start test for B on A
  > pass B
  > pass A
  merge A
  merge B
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
  cache of test for A is shared
  cache of test for B is shared
`,
);

scenario(
  'what was built on a change that fails is removed, though the change behind lands later',
  CACHING,
  `
  > approve A B
  start test for A
  start test for B on A
  > pass B
  > fail A
  report A: [gate] Failed. test: FAILURE
  cache of test for A is removed
  cache of test for B is removed
  start test for B
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
  cache of test for B is shared
`,
);

scenario(
  'a change that the forge refuses, or that is merged by hand, shares nothing',
  { jobs: { ...CACHING.jobs, lint: {} } },
  `
  > approve A; protect A It is locked.
  start lint for A
  start test for A
  > pass A
  report A: [gate] Not merged. It is locked. test: SUCCESS lint: SUCCESS
  cache of test for A is removed
  > approve B
  start lint for B
  start test for B
  > pass test for B; merge-by-hand B
  cache of test for B is removed
  cancel lint for B
`,
);

scenario(
  'a job that fails without a vote shares nothing',
  { jobs: { test: { hasCache: true, voting: false } } },
  `
  > approve A; wait 1s; fail A
  merge A
  report A: [gate] Passed. test: FAILURE (non-voting)
  cache of test for A is removed
  start test for A
`,
);

scenario(
  'a batch shares its entries when all of it has landed',
  IN_BATCHES,
  `
  > approve A B C
  start test for A on B C
  > pass A
  merge A
  merge B
  merge C
  report A: [gate] Passed. It was tested in the batch A, B, C. test: SUCCESS
  report B: [gate] Passed. It was tested in the batch A, B, C. test: SUCCESS
  report C: [gate] Passed. It was tested in the batch A, B, C. test: SUCCESS
  cache of test for A is shared
`,
);

const ALARM =
  'ALARM: The batch of B has merged only up to the change before it, so its branches may be on trees that were not tested.';

scenario(
  'a batch that lands in part shares nothing',
  { ...IN_BATCHES, remoteForge: true },
  `
  > approve A; wait 1s; approve B; wait 1s; approve C; protect B It is locked.
  start test for A on B C
  > pass A
  merge A
  report A: [gate] Passed. It was tested in the batch A, B, C. test: SUCCESS
  report B: [gate] Not merged. ${ALARM} Test them as they are now. It is locked. test: SUCCESS
  cache of test for A is removed
  > wait 5s
  start test for C
`,
);

scenario(
  'a cycle shares the entries of all its changes',
  CACHING,
  `
  > propose A needs B; propose B in lib needs A; approve A B
  start test for A on B
  start test for B on A
  > pass A B
  merge A
  merge B
  report A: [gate] Passed. test (A): SUCCESS test (B): SUCCESS
  report B: [gate] Passed. test (A): SUCCESS test (B): SUCCESS
  cache of test for A is shared
  cache of test for B is shared
`,
);
