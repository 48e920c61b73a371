import { externalJob, REVIEWED_GATE } from '../../simulator/config.ts';
import { scenario } from '../../simulator/scenario.ts';
import { site } from './site.ts';

scenario(
  'each project gets the branch, and what passed alone must pass together',
  site(),
  `
  > propose A in lib; propose B needs A
  > post tests success onto B
  > approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B success
  > ci A success
  merge A
  merge B
  report A: [gate] Passed. ci: SUCCESS in 0.1s https://ci.test/1
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  `,
);

scenario(
  'a result with a sibling that has failed does not count for the same commit without it',
  site(),
  `
  > propose A in lib; approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B success
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.1s https://ci.test/1 tests: failure
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  push sluice/app.2 in app: B
  > ci B success
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/3
  delete sluice/app.2 in app: B
  `,
);

scenario(
  'a run from before a reset is known by its link',
  site({ ci: externalJob() }, { projects: { app: { queue: 'shared' }, lib: { queue: 'shared' } } }),
  `
  > propose A in lib; approve A B
  push sluice/app.2 in app: B
  push sluice/app.2 in lib: A
  push sluice/lib.1 in lib: A
  > ci B pending of tests
  > ci B success late
  > ci A failure
  report A: [gate] Failed. ci: FAILURE in 0.1s https://ci.test/1 tests: failure
  delete sluice/app.2 in app: B
  delete sluice/app.2 in lib: A
  delete sluice/lib.1 in lib: A
  push sluice/app.2 in app: B
  > wait 30s
  > ci B failure
  report B: [gate] Failed. ci: FAILURE in 30s https://ci.test/3 tests: failure
  delete sluice/app.2 in app: B
  `,
);

scenario(
  'a required project gets the branch at its tip',
  site({ ci: externalJob({ required: ['lib'] }) }),
  `
  > approve A
  push sluice/app.1 in app: A
  push sluice/app.1 in lib: its tip
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A
  delete sluice/app.1 in lib: its tip
  `,
);

scenario(
  'a cycle has one branch, and each of its projects must pass',
  site(),
  `
  > propose A in lib needs B; propose B needs A; approve A B
  push sluice/app.lib.1 in app: B
  push sluice/app.lib.1 in lib: A
  > ci A success
  > ci B success
  merge A
  merge B
  report A: [gate] Passed. ci (A): SUCCESS in 0.0s https://ci.test/1 ci (B): SUCCESS in 0.0s https://ci.test/2
  report B: [gate] Passed. ci (A): SUCCESS in 0.0s https://ci.test/1 ci (B): SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.lib.1 in app: B
  delete sluice/app.lib.1 in lib: A
  `,
);

scenario(
  'a batch has one branch',
  site({ ci: externalJob() }, { pipelines: { gate: { ...REVIEWED_GATE, batch: { size: 3, waitMs: 500 } } } }),
  `
  > approve A B C
  push sluice/app.1 in app: A B C
  > ci C success
  merge A
  merge B
  merge C
  report A: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  report B: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  report C: [gate] Passed. It was tested in the batch A, B, C. ci: SUCCESS in 0.0s https://ci.test/1
  delete sluice/app.1 in app: A B C
  `,
);

scenario(
  'lanes are tested apart',
  site({ ci: externalJob() }, { projects: { app: { lanes: true } } }),
  `
  > propose A is edits:a; propose B is edits:b; approve A B
  push sluice/app.1 in app: A
  push sluice/app.2 in app: B
  > ci B success
  merge B
  report B: [gate] Passed. ci: SUCCESS in 0.0s https://ci.test/2
  delete sluice/app.2 in app: B
  > ci A success
  merge A
  report A: [gate] Passed. ci: SUCCESS in 0.1s https://ci.test/1
  delete sluice/app.1 in app: A
  `,
);
