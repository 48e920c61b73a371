import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

scenario(
  'changes are tested in parallel, each on those ahead, and merge in order',
  {},
  `
  > approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > pass C B
  > sluice status gate
  says shared (window 20): A testing, B passed, C passed
  > sluice why gate C
  says It is number 3 of 3 in the queue shared, and has passed. It waits for B, which is ahead of it. test: SUCCESS
  > pass A
  merge A
  merge B
  merge C
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'those behind a failure restart without it at once, and it is reported only at the head',
  {},
  `
  > approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > fail B
  cancel test for C
  start test for C on A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Failed. test: FAILURE
  > pass C
  merge C
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a change that failed because of one ahead gets another test',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > fail B
  > fail A
  report A: [gate] Failed. test: FAILURE
  start test for B
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a pass on top of a change that then fails counts for nothing',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > pass B
  > time-out A
  report A: [gate] Failed. test: TIMED_OUT
  start test for B
`,
);

scenario(
  'the first failed job restarts those behind, and the report waits for the last',
  { jobs: { test: {}, lint: {} } },
  `
  > approve A B
  start lint for A
  start lint for B on A
  start test for A
  start test for B on A
  > fail lint for A
  cancel lint for B
  cancel test for B
  start lint for B
  start test for B
  > pass B
  > sluice status gate
  says shared (window 20): A failing, B passed
  > fail test for A
  merge B
  report A: [gate] Failed. test: FAILURE lint: FAILURE
  report B: [gate] Passed. test: SUCCESS lint: SUCCESS
`,
);

scenario(
  'projects of one queue are tested together, and other queues by themselves',
  {},
  `
  > propose A in lib; propose B in solo; propose C in app; approve A B C
  start test for A
  start test for B
  start test for C on A
  > pass B C
  merge B
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a queue for each branch keeps branches apart',
  { projects: { app: { queue: 'q', perBranch: true }, lib: { queue: 'q', perBranch: true } } },
  `
  > propose A; propose B for stable; propose C in lib for stable; approve A B C
  start test for A
  start test for B
  start test for C on B
  > sluice status gate
  says q main (window 20): A testing
  says q stable (window 20): B testing, C testing
`,
);

scenario(
  'a conflict is reported as one, when nothing ahead can still be its cause',
  {},
  `
  > propose A; propose B conflicts A; approve A B C
  start test for A
  start test for C on A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Not merged. It conflicts with A.
`,
);

scenario(
  'a conflict with a change that fails is no conflict',
  {},
  `
  > propose A; propose B conflicts A; approve A B
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE
  start test for B
`,
);

scenario(
  'a new patchset, an abandon or a withdrawn approval removes the item',
  {},
  `
  > approve A B C D
  start test for A
  start test for B on A
  start test for C on A B
  start test for D on A B C
  > propose C
  cancel test for C
  cancel test for D
  start test for D on A B
  > abandon B
  cancel test for B
  cancel test for D
  start test for D on A
  > unapprove A
  cancel test for A
  cancel test for D
  start test for D
  > sluice why gate C
  says It left with the result DEQUEUED. It has a new patchset.
`,
);

scenario(
  'removing an item that is failing restarts nobody',
  {},
  `
  > approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > fail B
  cancel test for C
  start test for C on A
  > abandon B
`,
);

scenario(
  'a second approval or a comment changes nothing',
  {},
  `
  > approve A
  start test for A
  > approve A; comment A; recheck A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a push restarts the tests of its branch, and no others',
  { pipelines: { gate: GATE, check: CHECK } },
  `
  > propose A in lib; propose B; approve A B
  start check/test for A
  start check/test for B
  start test for A
  start test for B on A
  > push app stable
  > push app main
  cancel test for B
  start test for B on A
  > pass test for A; pass test for B
  merge A
  merge B
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a push that is noticed too late is caught at the merge',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > hold poll answers
  > push
  > pass A
  cancel test for B
  start test for A
  start test for B on A
  > release poll answers
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'its own merges restart nothing, whenever their events arrive',
  {},
  `
  > approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > hold land answers
  > pass A
  merge A
  > release land answers
  report A: [gate] Passed. test: SUCCESS
  > hold poll answers
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
  > release poll answers
`,
);

scenario(
  'a change that someone merges by hand leaves, and those behind are tested on the branch',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > hold speculate
  > merge-by-hand A
  cancel test for A
  cancel test for B
  > release speculate
  start test for B
`,
);

scenario(
  'a new patchset cannot stop a merge that is under way, but the forge refuses the old commit',
  {},
  `
  > approve A
  start test for A
  > hold land
  > pass A
  > propose A; approve A
  start test for A2 on A
  > release land
  cancel test for A2
  start test for A2
  > pass A2
  merge A2
  report A2: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a merge whose answer is lost is found, and not made again',
  {},
  `
  > approve A
  start test for A
  > garble land answers
  > pass A
  merge A
  > mend land answers
  > wait 3s
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a forge that keeps failing to merge does not hold the queue',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > garble land
  > pass A
  > wait 2m
  report A: [gate] Not merged. The land request went wrong. test: SUCCESS
  cancel test for B
  start test for B
`,
);

scenario(
  'noop needs no executor',
  { jobs: { noop: {} }, slots: 0 },
  `
  > approve A
  merge A
  report A: [gate] Passed. noop: SUCCESS
`,
);

scenario(
  'a merger that fails, or an actor that throws, costs only that change',
  {},
  `
  > propose A is poison; approve A B
  report A: [gate] Failed. Sluice failed: Cannot read properties of null (reading 'map')
  start test for B
  > break speculate
  > approve C
  > mend speculate
  > approve D
  start test for D on B
  > pass B D
  merge B
  merge D
  report B: [gate] Passed. test: SUCCESS
  report C: [gate] Failed. The speculate request broke.
  report D: [gate] Passed. test: SUCCESS
`,
);
