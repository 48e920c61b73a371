import { GATE, type SimPipeline } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const gateWith = (window: SimPipeline['window']) => ({ pipelines: { gate: { ...GATE, window } } });

scenario(
  'the window grows with a merge, and shrinks to its floor with failures',
  gateWith({ initial: 2, floor: 1 }),
  `
  > approve A B C D E
  start test for A
  start test for B on A
  > sluice why gate C
  says It is number 3 of 5 in the queue shared, and is not being tested. It waits for room in the window of 2.
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  start test for C on B
  start test for D on B C
  > fail B
  report B: [gate] Failed. test: FAILURE
  cancel test for C
  cancel test for D
  start test for C
  > fail C
  report C: [gate] Failed. test: FAILURE
  start test for D
  > sluice status gate
  says shared (window 1): D testing, E waiting
`,
);

scenario(
  'it can grow exponentially to a ceiling, and shrink linearly',
  gateWith({
    initial: 2,
    floor: 1,
    ceiling: 5,
    increase: { type: 'exponential', factor: 2 },
    decrease: { type: 'linear', factor: 2 },
  }),
  `
  > approve A
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > approve B; sluice status gate
  start test for B
  says shared (window 4): B testing
  > pass B
  merge B
  report B: [gate] Passed. test: SUCCESS
  > approve C; sluice status gate
  start test for C
  says shared (window 5): C testing
  > fail C
  report C: [gate] Failed. test: FAILURE
  > approve D; sluice status gate
  start test for D
  says shared (window 3): D testing
`,
);

scenario(
  'a window of zero has no limit, and never changes',
  gateWith({ initial: 0, floor: 1 }),
  `
  > approve A
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE
  > approve B C; sluice status gate
  start test for B
  start test for C on B
  says shared: B testing, C testing
`,
);

scenario(
  'a failed item takes up room until it is reported',
  gateWith({ initial: 2, floor: 2 }),
  `
  > approve A B C
  start test for A
  start test for B on A
  > fail B
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Failed. test: FAILURE
  start test for C
`,
);

scenario(
  'builds outside a window that was made smaller go on',
  { ...gateWith({ initial: 3 }), edits: { small: gateWith({ initial: 1, floor: 1, ceiling: 1 }) } },
  `
  > approve A B C D
  start test for A
  start test for B on A
  start test for C on A B
  > edit small; sluice reconfigure
  says main is reconfigured.
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > sluice status gate
  says shared (window 1): B testing, C testing, D waiting
`,
);
