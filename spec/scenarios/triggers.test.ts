import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

// The simulated clock starts at midnight.
const hourly = (more = {}) => ({
  pipelines: {
    periodic: { schedules: [{ cron: '0 0 * * * *', jitterSeconds: 0, dereference: false, ...more }] },
  },
  projects: { app: { branches: ['main', 'stable'] }, lib: {} },
  jobs: { test: { projects: ['app'] } },
});

scenario(
  'a timer fires once for each branch of each project that uses the pipeline',
  hourly(),
  `
  > wait 59m
  > wait 2m
  start periodic/test for app@main
  start periodic/test for app@stable
  > pass app@stable; push app
  report app@stable: [periodic] Passed. test: SUCCESS
  # A branch that is still being tested is not enqueued again.
  > wait 1h
  start periodic/test for app@stable
`,
);

scenario(
  'with dereference, a branch that has moved enters again',
  hourly({ dereference: true }),
  `
  > wait 61m
  start periodic/test for app@main
  start periodic/test for app@stable
  > push app; wait 1h
  start periodic/test for app@main:push1
`,
);

scenario(
  'jitter spreads the branches',
  hourly({ jitterSeconds: 600 }),
  `
  > wait 3601s
  > wait 10m
  start periodic/test for app@main
  start periodic/test for app@stable
`,
);

scenario(
  'times that pass while no node runs fire once, and a restart or reconfiguration repeats none',
  hourly(),
  `
  > kill n1; wait 150m
  > boot n1; sluice reconfigure; wait 10s
  start periodic/test for app@main
  start periodic/test for app@stable
  says main is reconfigured.
  > fail app@main app@stable
  report app@main: [periodic] Failed. test: FAILURE
  report app@stable: [periodic] Failed. test: FAILURE
  > kill n1; boot n1; sluice reconfigure; wait 10m
  says main is reconfigured.
`,
);

scenario(
  'a timer that is removed fires no more',
  { ...hourly(), edits: { none: { pipelines: { periodic: {} } } } },
  `
  > edit none; sluice reconfigure; wait 61m
  says main is reconfigured.
`,
);

scenario(
  'parent-change-enqueued offers the changes that depend on one that enters',
  { pipelines: { gate: GATE, check: { ...CHECK, on: ['zuul:parent-change-enqueued:gate'] } } },
  `
  > propose A; propose B on A; propose C in lib needs A; propose D
  > approve A
  start check/test for B on A
  start check/test for C on A
  start test for A
`,
);

scenario(
  'project-change-merged offers the other open changes of the project',
  { pipelines: { gate: GATE, 'merge-check': { on: ['zuul:project-change-merged'] } } },
  `
  > propose A; propose B conflicts A; propose C in lib; propose D; abandon D; approve A
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [merge-check] Not merged. It conflicts with A.
`,
);
