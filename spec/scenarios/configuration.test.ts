import { CHECK, GATE, POST } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const edits = {
  'more-jobs': { jobs: { test: {}, lint: {} } },
  'with-check': { pipelines: { gate: GATE, check: CHECK } },
  'no-gate': { pipelines: {} },
  'no-lib': { projects: { app: { queue: 'shared' } } },
  'one-queue': { projects: { app: { queue: 'all' }, solo: { queue: 'all' } } },
  'other-tenant': { tenants: ['other'] },
};

scenario(
  'a change is tested with its own configuration, and so are those behind it',
  {},
  `
  > propose A is adds:lint; approve A B
  start lint for A
  start lint for B on A
  start test for A
  start test for B on A
  > fail A
  report A: [gate] Failed. test: FAILURE lint: FAILURE
  cancel lint for B
  cancel test for B
  start test for B
`,
);

scenario(
  'a change can add its project to a pipeline',
  { jobs: {} },
  `
  > approve A
  > propose B is adds:test; approve B
  start test for B
`,
);

scenario(
  'an error in its configuration is reported on the change that made it',
  {},
  `
  > propose A is misconfigured; approve A B
  report A: [gate] Failed. zuul.yaml:1 is wrong.
  start test for B
`,
);

scenario(
  'an item that starts just after a merge has the merged configuration',
  { pipelines: { gate: { ...GATE, window: { initial: 1, ceiling: 1 } } } },
  `
  > propose A is adds:lint; approve A B
  start lint for A
  start test for A
  > hold load-layout
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS lint: SUCCESS
  start lint for B
  start test for B
`,
);

scenario(
  'no event is routed with a layout older than a merge before it',
  { pipelines: { post: POST }, jobs: {} },
  `
  > hold load-layout
  > propose A is adds:publish; merge-by-hand A; tag app v1
  > release load-layout
  start post/publish for app@main:A
  start post/publish for app@v1:A
`,
);

scenario(
  'a layout that cannot be read delays events, and then the old one serves',
  { edits },
  `
  > break load-layout
  > push; approve A
  > wait 2s
  start test for A
  > sluice reconfigure; wait 2s
  refuses main keeps its old configuration. The load-layout request broke.
`,
);

scenario(
  'items keep their places and builds, and new tests use the new layout',
  { edits },
  `
  > approve A
  start test for A
  > edit more-jobs; sluice reconfigure
  says main is reconfigured.
  > approve B
  start lint for B on A
  start test for B on A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a pipeline that is removed cancels its items, and can come back',
  { edits },
  `
  > approve A
  start test for A
  > edit no-gate; sluice reconfigure
  report A: [gate] Failed. gate was removed.
  cancel test for A
  says main is reconfigured.
  > edit; sluice reconfigure; recheck A
  start test for A
  says main is reconfigured.
`,
);

scenario(
  'a project that is removed takes only its own items',
  { edits },
  `
  > propose A; propose B in lib; approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > edit no-lib; sluice reconfigure
  report B: [gate] Failed. lib was removed from the tenant.
  cancel test for B
  cancel test for C
  start test for C on A
  says main is reconfigured.
`,
);

scenario(
  'when queues are regrouped the old ones drain, and a dependent joins what it needs',
  { edits },
  `
  > approve A
  start test for A
  > edit one-queue; sluice reconfigure
  says main is reconfigured.
  > propose B in solo needs A; propose C in solo; approve B C; sluice status gate
  start test for B on A
  start test for C
  says shared (window 20): A testing, B testing
  says all (window 20): C testing
`,
);

scenario(
  'tenants come and go',
  { edits },
  `
  > approve A
  start test for A
  > edit other-tenant; sluice reconfigure
  report A: [gate] Failed. gate was removed.
  cancel test for A
  says other is reconfigured.
  > recheck A
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'every item of a removed pipeline is reported, also one that had not started',
  { edits, pipelines: { gate: { ...GATE, reports: ['start', 'dequeue'], window: { initial: 1 } } } },
  `
  > approve A B
  report A: [gate] Started.
  start test for A
  > edit no-gate; sluice reconfigure
  report A: [gate] Canceled. gate was removed.
  report B: [gate] Failed. gate was removed.
  cancel test for A
  says main is reconfigured.
`,
);

scenario(
  'a merge whose configuration could not be read is read later, with no event to ask for it',
  { pipelines: { post: POST }, jobs: {} },
  `
  > starve load-layout
  > propose A is adds:publish; merge-by-hand A; wait 1m
  > mend load-layout; wait 20s
  > sluice enqueue post app@main
  start post/publish for app@main:A
  says app refs/heads/main is in post.
`,
);

scenario(
  'a reconfiguration that meets a passing fault is made up for',
  { edits },
  `
  > starve load-layout
  > edit more-jobs; sluice reconfigure; wait 2s
  refuses main keeps its old configuration. No space left on device. It tries again until that works.
  > mend load-layout; wait 20s
  > approve A
  start lint for A
  start test for A
`,
);
