import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

scenario(
  'enqueue waives the requirements on a change, but not on what it depends on',
  {},
  `
  > propose A; propose B; propose C needs B
  > sluice enqueue gate A
  start test for A
  says A is in gate.
  > sluice enqueue gate C
  refuses C was kept out of gate. It depends on B, which does not meet the requirements of gate: approved is false.
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > sluice enqueue gate A
  refuses There is no open change app#1.
  > sluice enqueue gaet B
  refuses main has no pipeline gaet. It has: gate.
`,
);

scenario(
  'a branch is enqueued at its tip, and can be dequeued',
  { pipelines: { manual: {} } },
  `
  > push app; sluice enqueue manual app@main
  start manual/test for app@main:push1
  says app refs/heads/main is in manual.
  > sluice dequeue manual app@main
  cancel manual/test for app@main:push1
  says app refs/heads/main has left manual.
  > sluice enqueue manual other@main
  refuses main has no project other.
`,
);

scenario(
  'dequeue takes a change out with those that need it',
  {},
  `
  > propose A; propose B needs A; approve A B; approve C
  start test for A
  start test for B on A
  start test for C on A B
  > sluice dequeue gate A
  report B: [gate] Failed. It depends on A, which left gate without merging.
  cancel test for A
  cancel test for B
  cancel test for C
  start test for C
  says A has left gate.
  > sluice dequeue gate A
  refuses app#1 is not in gate. "sluice status" shows what is.
`,
);

scenario(
  'promote brings what a change needs, and spares whoever keeps its place',
  {},
  `
  > propose A; propose B; propose C; propose D needs C; approve A B C D
  start test for A
  start test for B on A
  start test for C on A B
  start test for D on A B C
  > sluice promote gate A D
  cancel test for B
  cancel test for C
  cancel test for D
  start test for B on A C D
  start test for C on A
  start test for D on A C
  says A, D is at the front of gate.
`,
);

scenario(
  'a merge that is under way can be neither passed nor dequeued',
  {},
  `
  > approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > hold land
  > pass A
  > sluice promote gate C
  cancel test for B
  cancel test for C
  start test for B on A C
  start test for C on A
  says C is at the front of gate.
  > sluice dequeue gate A
  refuses A is being merged, which cannot be stopped.
  > release land
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a paused pipeline takes events, and starts and merges nothing',
  { pipelines: { gate: GATE, check: { ...CHECK, on: [] } } },
  `
  > approve A
  start test for A
  > sluice pause
  says check is paused. gate is paused.
  > pass A; approve B
  > sluice why gate B
  says It is number 2 of 2 in the queue shared, and is not being tested. It waits for the pipeline to be resumed.
  > sluice resume gate
  merge A
  report A: [gate] Passed. test: SUCCESS
  start test for B on A
  says gate is running.
`,
);
