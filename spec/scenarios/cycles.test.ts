import { CHECK, DEFAULT_CONFIG } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const CYCLE = 'propose A needs B; propose B in lib needs A';

scenario(
  'a cycle is one item, which enters with its last approval and merges together',
  {},
  `
  > ${CYCLE}; approve A
  > approve B; approve C
  start test for A on B
  start test for B on A
  start test for C on A B
  > pass A C; sluice status gate
  says shared (window 20): A+B testing, C passed
  > pass B
  merge A
  merge B
  merge C
  report A: [gate] Passed. test (A): SUCCESS test (B): SUCCESS
  report B: [gate] Passed. test (A): SUCCESS test (B): SUCCESS
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'one failure refuses the whole cycle',
  {},
  `
  > ${CYCLE}; approve A B
  start test for A on B
  start test for B on A
  > pass A; fail B
  report A: [gate] Failed. test (A): SUCCESS test (B): FAILURE
  report B: [gate] Failed. test (A): SUCCESS test (B): FAILURE
`,
);

scenario(
  'a job that is the same for both runs once, after the parents of both',
  { jobs: { build: {}, test: { sharedKey: 'same', dependencies: ['build'] } } },
  `
  > ${CYCLE}; approve A B
  start build for A on B
  start build for B on A
  > pass build for A returning {"a":1}
  > pass build for B returning {"b":2}
  start test for A on B with {"a":1,"b":2}
  > pass A
  merge A
  merge B
  report A: [gate] Passed. build (A): SUCCESS test (A, B): SUCCESS build (B): SUCCESS
  report B: [gate] Passed. build (A): SUCCESS test (A, B): SUCCESS build (B): SUCCESS
`,
);

scenario(
  'a cycle in one branch merges in the order of its commits',
  { jobs: { test: { sharedKey: 'same' } } },
  `
  > propose A needs B; propose B on A; approve B A
  start test for A on B
  > pass A
  merge A
  merge B
  report A: [gate] Passed. test (A, B): SUCCESS
  report B: [gate] Passed. test (A, B): SUCCESS
`,
);

scenario(
  'a cycle can span connections, and depend on a change outside it',
  {
    projects: { ...DEFAULT_CONFIG.projects, far: { queue: 'shared', cycles: true } },
    jobs: { test: { sharedKey: 'same' } },
  },
  `
  > propose A needs B; propose B in far needs A,C; propose C in lib; approve A B
  > approve C
  start test for A on C B
  start test for C
`,
);

scenario(
  'a cycle is refused where the queue does not allow one',
  { projects: { app: { queue: 'q' }, lib: { queue: 'q' } } },
  `
  > ${CYCLE}; approve A
  report A: [gate] Failed. These changes depend on one another: A, B. Break the cycle, or put their projects in a queue with "allow-circular-dependencies: true".
`,
);

scenario(
  'a cycle that forms or breaks is rebuilt',
  { pipelines: { check: CHECK }, jobs: { test: { sharedKey: 'same' } } },
  `
  > propose A; propose B in lib needs A
  start check/test for A
  start check/test for B on A
  > propose A needs B
  cancel check/test for A
  cancel check/test for B
  start check/test for A2 on B
  > propose B
  cancel check/test for A2
  start check/test for A2 on B2
  start check/test for B2
`,
);

scenario(
  'in a gate, what is left of a cycle does not merge by itself',
  {},
  `
  > ${CYCLE}; approve A B
  start test for A on B
  start test for B on A
  > abandon B
  cancel test for A
  cancel test for B
`,
);

scenario(
  'a cycle that the forge merges only in part says so',
  { jobs: { test: { sharedKey: 'same' } } },
  `
  > ${CYCLE}; approve A B; approve C
  start test for A on B
  start test for C on A B
  > protect B It is locked.
  > hold speculate
  > pass A
  merge A
  report A: [gate] Not merged. Only a part of this dependency cycle has merged: A. The branches may be broken until B merges too. B: It is locked. test (A, B): SUCCESS
  report B: [gate] Not merged. Only a part of this dependency cycle has merged: A. The branches may be broken until B merges too. B: It is locked. test (A, B): SUCCESS
  cancel test for C
  > release speculate
  start test for C
`,
);
