import { GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const inBatchesOf = (size: number, more = {}) => ({
  pipelines: { gate: { ...GATE, batch: { size } } },
  ...more,
});

scenario(
  'a full batch starts at once on the one before it, and one that is not full after the wait',
  inBatchesOf(2),
  `
  > approve A B C D E
  start test for A on B
  start test for C on A B D
  > sluice why gate B
  says It is number 2 of 5 in the queue shared, and is being tested. Its batch is: A, B. test is running
  > sluice why gate E
  says It is number 5 of 5 in the queue shared, and is not being tested. It waits for more changes to join its batch.
  > wait 4s
  > wait 1s
  start test for E on A B C D
  > pass C
  > pass A
  merge A
  merge B
  merge C
  merge D
  report A: [gate] Passed. It was tested in the batch A, B. test: SUCCESS
  report B: [gate] Passed. It was tested in the batch A, B. test: SUCCESS
  report C: [gate] Passed. It was tested in the batch C, D. test: SUCCESS
  report D: [gate] Passed. It was tested in the batch C, D. test: SUCCESS
  > pass E
  merge E
  report E: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a batch runs the union of its jobs',
  inBatchesOf(3, { jobs: { test: {}, docs: { projects: ['lib'] } } }),
  `
  > propose B in lib; approve A B C
  start docs for B on A C
  start test for A on B C
  start test for B on A C
  > pass A B
  # Each branch takes its changes in one step.
  merge A
  merge C
  merge B
  report A: [gate] Passed. It was tested in the batch A, B, C. test (A, C): SUCCESS test (B): SUCCESS docs (B): SUCCESS
  report B: [gate] Passed. It was tested in the batch A, B, C. test (A, C): SUCCESS test (B): SUCCESS docs (B): SUCCESS
  report C: [gate] Passed. It was tested in the batch A, B, C. test (A, C): SUCCESS test (B): SUCCESS docs (B): SUCCESS
`,
);

scenario(
  'a failed batch is split while those behind wait, and only the culprit is refused',
  inBatchesOf(3),
  `
  > approve A B C D E F
  start test for A on B C
  start test for D on A B C E F
  > fail A
  cancel test for D
  start test for A
  start test for B on A
  start test for C on A B
  > sluice why gate D
  says It is number 4 of 6 in the queue shared, and is not being tested. It waits for the culprit of a failed batch to be found.
  > fail B
  cancel test for C
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Failed. test: FAILURE
  start test for C on D E
  > sluice dequeue gate F
  says F has left gate.
  > pass C
  merge C
  merge D
  merge E
  report C: [gate] Passed. It was tested in the batch C, D, E. test: SUCCESS
  report D: [gate] Passed. It was tested in the batch C, D, E. test: SUCCESS
  report E: [gate] Passed. It was tested in the batch C, D, E. test: SUCCESS
`,
);

scenario(
  'a batch is not split for a failure that one ahead of it has caused',
  inBatchesOf(2),
  `
  > approve A B C D
  start test for A on B
  start test for C on A B D
  > fail C
  > fail A
  start test for A
  start test for B on A
  > pass A; fail B
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Failed. test: FAILURE
  start test for C on D
`,
);

scenario(
  'a batch that has passed is tested again when one of it leaves',
  inBatchesOf(2),
  `
  > sluice pause gate
  says gate is paused.
  > approve A B; sluice resume gate
  start test for A on B
  says gate is running.
  > sluice pause gate
  says gate is paused.
  > pass A
  > abandon B
  > sluice resume gate
  says gate is running.
  > wait 5s
  start test for A
`,
);

scenario(
  'a conflict and a cycle each end a batch, and keep their places',
  inBatchesOf(8),
  `
  > propose A; propose B; propose C conflicts A; propose D; propose E needs F; propose F needs E
  > approve A B C D E F
  start test for A on B
  start test for D on A B
  start test for E on A B D F
  start test for F on A B D E
`,
);

scenario(
  'a remote forge that refuses one of a batch raises an alarm',
  inBatchesOf(3, { remoteForge: true }),
  `
  > approve A; wait 1s; approve B; wait 1s; approve C; protect B It is locked.
  start test for A on B C
  > pass A
  merge A
  report A: [gate] Passed. It was tested in the batch A, B, C. test: SUCCESS
  report B: [gate] Not merged. ALARM: The batch of B has merged only up to the change before it, so its branches may be on trees that were not tested. Test them as they are now. It is locked. test: SUCCESS
  > wait 5s
  start test for C
`,
);

scenario(
  "a queue's size comes before its pipeline's",
  inBatchesOf(8, { projects: { app: { queue: 'shared', batch: { size: 1 } } } }),
  `
  > approve A B
  start test for A
  start test for B on A
`,
);
