import { GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const LANES = { projects: { app: { queue: 'shared', lanes: true }, lib: { queue: 'shared' } } };

scenario(
  'changes whose lanes do not meet neither wait for nor restart each other',
  LANES,
  `
  > propose A is edits:a; propose B is edits:b; propose C is edits:a; propose D is edits:b; approve A B C D
  start test for A
  start test for B
  start test for C on A
  start test for D on B
  > fail A
  report A: [gate] Failed. test: FAILURE
  cancel test for C
  start test for C
  > pass D
  > sluice why gate D
  says It is number 3 of 3 in the queue shared, and has passed. It waits for B, which is ahead of it. Its lanes are: b. test: SUCCESS
  > pass C
  merge C
  report C: [gate] Passed. test: SUCCESS
  > pass B
  merge B
  merge D
  report B: [gate] Passed. test: SUCCESS
  report D: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a change in two lanes stands on both, and joins no third',
  LANES,
  `
  > propose A is edits:a; propose B is edits:b; propose C is edits:c; propose S is edits:a,edits:b; approve A B C S
  start test for A
  start test for B
  start test for C
  start test for S on A B
  > fail C
  report C: [gate] Failed. test: FAILURE
  > pass S B
  merge B
  report B: [gate] Passed. test: SUCCESS
  > pass A
  merge A
  merge S
  report A: [gate] Passed. test: SUCCESS
  report S: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a path in no lane, configuration, and a project with no lanes meet them all',
  LANES,
  `
  > propose A is edits:a; propose R is edits:README; propose Z is edits:a/zuul.yaml; propose L in lib; propose B is edits:b
  > approve A R Z L B
  start test for A
  start test for B on A R Z L
  start test for L on A R Z
  start test for R on A
  start test for Z on A R
`,
);

scenario(
  'a change meets what it depends on, whatever its files',
  LANES,
  `
  > propose A is edits:a; propose B needs A is edits:b; approve A B
  start test for A
  start test for B on A
  > pass B
  > pass A
  merge A
  merge B
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a push that is noticed only at the merge has the change tested again',
  LANES,
  `
  > propose A is edits:a; approve A
  start test for A
  > hold load-layout; push; pass A
  start test for A
  > release load-layout
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a promotion restarts only those that it meets, and each lane has its own window',
  { ...LANES, pipelines: { gate: { ...GATE, window: { initial: 1 } } } },
  `
  > propose A is edits:a; propose B is edits:b; propose C is edits:b; approve A B C
  start test for A
  start test for B
  > sluice promote gate C
  cancel test for B
  start test for C
  says C is at the front of gate.
`,
);

scenario(
  'each lane has its own batches',
  { ...LANES, pipelines: { gate: { ...GATE, batch: { size: 2 } } } },
  `
  > propose A is edits:a; propose B is edits:b; propose C is edits:a; propose D is edits:b; approve A B C D
  start test for A on C
  start test for B on D
  > pass B
  merge B
  merge D
  report B: [gate] Passed. It was tested in the batch B, D. test: SUCCESS
  report D: [gate] Passed. It was tested in the batch B, D. test: SUCCESS
  > pass A
  merge A
  merge C
  report A: [gate] Passed. It was tested in the batch A, C. test: SUCCESS
  report C: [gate] Passed. It was tested in the batch A, C. test: SUCCESS
`,
);
