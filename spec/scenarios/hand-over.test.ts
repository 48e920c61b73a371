import { CHECK } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

// A node that joins takes no cell from one that is running.
const JOIN = '> boot n2; wait 1s';

scenario(
  'after a crash the queue goes on by itself, and keeps the results that it had',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > pass B
  > kill n1; approve C; boot n1; wait 10s
  start test for A
  start test for C on A B
  > pass A C
  merge A
  merge B
  merge C
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a crash between a merge and its answer merges once and reports once',
  {},
  `
  > approve A
  start test for A
  > hold land answers
  > pass A
  merge A
  > kill n1; release land answers; boot n1; wait 10s
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a crash between a report and its answer reports once',
  {},
  `
  > approve A
  start test for A
  > hold report answers
  > fail A
  report A: [gate] Failed. test: FAILURE
  > kill n1; release report answers; boot n1; wait 10s
`,
);

scenario(
  'a change that enters on one node finishes on another, whose builds carry on',
  { slots: 1 },
  `
  > approve A
  start test for A
  ${JOIN}
  > propose B needs A; approve B
  start test for B on A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > stop n1; wait 10s
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a dependency that failed on one node passes on the next',
  {},
  `
  > propose A; propose B on A; approve B A
  start test for A
  start test for B on A
  > fail A
  report A: [gate] Failed. test: FAILURE
  report B: [gate] Failed. It depends on A, which left gate without merging.
  cancel test for B
  ${JOIN}
  > stop n1; recheck A; wait 10s
  start test for A
  start test for B on A
  > pass A B
  merge A
  merge B
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'an owner that was frozen past its lease changes nothing when it wakes',
  {},
  `
  > approve A
  start test for A
  ${JOIN}
  > hold land
  > pass A
  > freeze n1; release land; wait 10s
  merge A
  report A: [gate] Passed. test: SUCCESS
  > thaw n1; wait 10s
`,
);

scenario(
  'a semaphore is held across a hand-over',
  { pipelines: { check: CHECK }, jobs: { test: { semaphores: ['db'] } } },
  `
  > propose A; propose B
  start check/test for A
  ${JOIN}
  > kill n1; wait 1m
  start check/test for A
  > pass A
  report A: [check] Passed. test: SUCCESS
  start check/test for B
  > pass B
  report B: [check] Passed. test: SUCCESS
`,
);

scenario(
  'a cycle merges whole when its owner dies between its two merges',
  { jobs: { test: { sharedKey: 'same' } } },
  `
  > propose A needs B; propose B in lib needs A; approve A B
  start test for A on B
  ${JOIN}
  > hold land answers
  > pass A
  merge A
  > kill n1; release land answers; wait 30s
  merge B
  report A: [gate] Passed. test (A, B): SUCCESS
  report B: [gate] Passed. test (A, B): SUCCESS
`,
);

scenario(
  'a new owner has the layout and the status without reading anything',
  { edits: { more: { jobs: { test: {}, lint: {} } } } },
  `
  > edit more; sluice reconfigure
  says main is reconfigured.
  ${JOIN}
  > break load-layout; stop n1; wait 10s
  > approve A; sluice status gate
  start lint for A
  start test for A
  says shared (window 20): A testing
`,
);

scenario(
  'a timer fires once, however many nodes run',
  {
    nodes: ['n1', 'n2', 'n3'],
    projects: { app: {} },
    pipelines: { periodic: { schedules: [{ cron: '0 5 * * * *', jitterSeconds: 0, dereference: true }] } },
    jobs: { noop: {} },
  },
  `
  > wait 299s; kill n1; wait 1m
  report app@main: [periodic] Passed. noop: SUCCESS
`,
);
