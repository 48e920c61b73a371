/** Each of these is a fault that some gating system has shipped. Those that need real git are in spec/e2e. */
import { expect, test } from 'vitest';
import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';
import { perform } from '../simulator/script.ts';
import { World } from '../simulator/world.ts';

scenario(
  'a force-push after approval kills the approval and the results',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > pass B
  > propose B
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > approve B
  start test for B2
`,
);

scenario(
  'a force-push that is noticed too late still merges nothing',
  {},
  `
  > approve A
  start test for A
  > hold poll answers
  > propose A
  > pass A
  > release poll answers
  > sluice why gate A
  says It left with the result DEQUEUED. It was updated or closed before it could merge. test: SUCCESS
`,
);

scenario(
  'the head is read after an approval, which says nothing of a later commit',
  { remoteForge: true, pipelines: { gate: { ...GATE, require: {} } } },
  `
  > propose A
  > hold read-change
  > approve A
  > propose A
  > release read-change
  > approve A
  start test for A2
`,
);

scenario(
  "a merge that the forge refuses is reported with the forge's reason, and those behind are retested",
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > protect A The branch is read-only.
  > pass A B
  report A: [gate] Not merged. The branch is read-only. test: SUCCESS
  start test for B
`,
);

scenario(
  'a reviewed change does not bring an unreviewed one into a post-review pipeline',
  { pipelines: { deploy: { on: ['change-approved'], postReview: true } } },
  `
  > propose A in lib; propose B needs A; approve B
  > sluice why deploy B
  says It was kept out. It depends on A, which is not approved.
`,
);

scenario(
  'a change leaves even if its report fails',
  { limits: { maxDependencies: 0 } },
  `
  > break report
  > propose A; propose B needs A; approve B A
  start test for A
  > fail A
  > sluice status gate
`,
);

scenario(
  'a slow query that says "open" after a later one saw "merged" is dropped',
  { remoteForge: true },
  `
  > propose A; propose B on A; approve A B
  start test for A
  start test for B on A
  > hold read-change answers
  > comment A
  > overtake read-change answers
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > release earlier read-change answers
  > propose C needs A; approve C
  start test for C on B
  > pass B C
  merge B
  merge C
  report B: [gate] Passed. test: SUCCESS
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a change that cannot be read holds up no other',
  { remoteForge: true },
  `
  > break read-change
  > approve A
  > mend read-change
  > approve B
  start test for B
`,
);

scenario(
  'a pipeline that is made while events arrive gets each one after it, once',
  { edits: { more: { pipelines: { gate: GATE, check: CHECK } } } },
  `
  > hold load-layout
  > edit more; sluice reconfigure
  > propose A; approve A
  > sluice reconfigure
  > propose B
  > release load-layout
  start check/test for A
  start check/test for B
  start test for A
`,
);

test('a stack of 1,000 changes is refused with a message', async () => {
  const world = new World({});
  await world.clock.runUntilQuiet();

  world.forge.propose('S0');
  for (let n = 1; n < 1000; n++) world.forge.propose(`S${n}`, { needs: [`S${n - 1}`] });
  await perform(world, 'approve S999');
  await world.clock.runUntilQuiet();

  expect(world.transcript.slice(1)).toEqual([
    expect.stringMatching(/^report S999: .* more than 100 unmerged changes/),
  ]);
});
