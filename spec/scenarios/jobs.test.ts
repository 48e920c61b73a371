import { CHECK } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const diamond = {
  build: {},
  unit: { dependencies: ['build'] },
  api: { dependencies: ['build'] },
  ship: { dependencies: ['unit', 'api'] },
};
const service = { db: {}, use: { dependencies: ['db'] }, after: { dependencies: ['use'] } };
const images = { image: { provides: ['image'] }, use: { requires: ['image'] } };
const artifact = (name: string) => `returning {"zuul":{"artifacts":[{"name":"${name}"}]}}`;

scenario(
  'a job starts when all its parents have passed, with what they returned',
  { jobs: diamond },
  `
  > approve A
  start build for A
  > pass A returning {"image":{"tag":"1","os":"linux"},"zuul":{"artifacts":[{"name":"wheel"}],"warnings":["It was slow."]}}
  start api for A with {"image":{"tag":"1","os":"linux"}} with the artifacts wheel
  start unit for A with {"image":{"tag":"1","os":"linux"}} with the artifacts wheel
  > pass unit for A returning {"image":{"tag":"2"}}
  > sluice why gate A
  says It is number 1 of 1 in the queue shared, and is being tested. build: SUCCESS unit: SUCCESS api is running ship waits for the job api
  > pass api for A
  start ship for A with {"image":{"tag":"2","os":"linux"}} with the artifacts wheel
  > pass A
  merge A
  report A: [gate] Passed. build: SUCCESS unit: SUCCESS api: SUCCESS ship: SUCCESS Warning: It was slow.
`,
);

scenario(
  'a failure skips all that depends on it, even softly',
  { jobs: { ...diamond, ship: { dependencies: ['unit'], softDependencies: ['unit'] } } },
  `
  > approve A
  start build for A
  > fail A
  report A: [gate] Failed. build: FAILURE unit: SKIPPED api: SKIPPED ship: SKIPPED
`,
);

scenario(
  'child_jobs chooses the children, and a soft dependency forgives the skipped one',
  { jobs: { ...diamond, docs: { dependencies: ['unit'], softDependencies: ['unit'] } } },
  `
  > approve A
  start build for A
  > pass A returning {"zuul":{"child_jobs":["api"]}}
  start api for A
  start docs for A
  > pass A
  merge A
  report A: [gate] Passed. build: SUCCESS unit: SKIPPED api: SUCCESS ship: SKIPPED docs: SUCCESS
`,
);

scenario(
  'a non-voting job is waited for, and its failure restarts nobody',
  { jobs: { test: {}, extra: { voting: false, failsFast: true } } },
  `
  > approve A B
  start extra for A
  start extra for B on A
  start test for A
  start test for B on A
  > pass test for A; fail extra for B
  > fail extra for A
  merge A
  report A: [gate] Passed. test: SUCCESS extra: FAILURE (non-voting)
`,
);

scenario(
  'a failed pre-run is tried again up to its attempts, and an abort does not count',
  { jobs: { test: { attempts: 2 } } },
  `
  > approve A
  start test for A
  > abort A
  start test for A
  > fail-pre-run A
  start test for A
  > fail-pre-run A
  report A: [gate] Failed. test: RETRY_LIMIT
`,
);

scenario(
  'hold-following-changes keeps those behind from starting',
  { jobs: { merge: { holdsFollowingChanges: true }, test: {} } },
  `
  > approve A B C
  start merge for A
  start test for A
  > sluice why gate B
  says It is number 2 of 3 in the queue shared, and is not being tested. It waits for a job of A that holds following changes.
  > pass merge for A
  start merge for B on A
  start test for B on A
  > fail merge for B
  start merge for C on A
  start test for C on A
`,
);

scenario(
  'fail-fast cancels the other jobs, but not for a retry',
  { jobs: { lint: { failsFast: true }, done: {}, slow: {}, later: { dependencies: ['slow'] } } },
  `
  > approve A
  start done for A
  start lint for A
  start slow for A
  > pass done for A; fail-pre-run lint for A
  start lint for A
  > fail lint for A
  report A: [gate] Failed. lint: FAILURE done: SUCCESS slow: CANCELED lint failed, and fail-fast is set. later: CANCELED lint failed, and fail-fast is set.
  cancel slow for A
`,
);

scenario(
  'failure-output restarts those behind early, and the failure then stands',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > print-failure A
  cancel test for B
  start test for B
  > pass A
  report A: [gate] Failed. test: FAILURE Its output showed a failure.
`,
);

scenario(
  'a paused job serves all its descendants, and lends them its slot',
  { jobs: service, slots: 1 },
  `
  > approve A
  start db for A
  > pause A returning {"port":5432}
  start use for A with {"port":5432}
  > pass use for A
  start after for A with {"port":5432}
  > pass after for A
  merge A
  report A: [gate] Passed. db: SUCCESS use: SUCCESS after: SUCCESS
  resume db for A
`,
);

scenario(
  'a paused job goes on when its child fails, and is cancelled with its item',
  { jobs: service },
  `
  > approve A B
  start db for A
  start db for B on A
  > pause A B
  start use for A
  start use for B on A
  > abandon B
  cancel db for B
  cancel use for B
  > fail use for A
  report A: [gate] Failed. db: SUCCESS use: FAILURE after: SKIPPED
  resume db for A
`,
);

scenario(
  'the descendants of a paused job that is lost start again with it',
  { jobs: service },
  `
  > approve A
  start db for A
  > pause A
  start use for A
  > pass use for A
  start after for A
  > abort db for A
  cancel after for A
  start db for A
  > pause A
  start use for A
`,
);

scenario(
  'a job waits for the artifacts of all changes ahead',
  { jobs: images },
  `
  > approve A B C
  start image for A
  start image for B on A
  start image for C on A B
  start use for A
  > pass image for B ${artifact('b')}
  > sluice why gate C
  says It is number 3 of 3 in the queue shared, and is being tested. image is running use waits for the artifacts image
  > pass image for A ${artifact('a')}
  start use for B on A with the artifacts a
  start use for C on A B with the artifacts a b
`,
);

scenario(
  'in a check pipeline they come from the test of the change that is carried',
  { jobs: images, pipelines: { check: CHECK } },
  `
  > propose A; propose B needs A
  start check/image for A
  start check/image for B on A
  start check/use for A
  > pass A ${artifact('a')}
  report A: [check] Passed. image: SUCCESS use: SUCCESS
  start check/use for B on A with the artifacts a
  > propose C needs A
  start check/image for C on A
  start check/use for C on A with the artifacts a
`,
);

scenario(
  'a job fails if the artifact that it requires could not be made',
  { jobs: images, pipelines: { check: CHECK } },
  `
  > propose A; propose B needs A
  start check/image for A
  start check/image for B on A
  start check/use for A
  > fail check/image for A; pass B
  report B: [check] Failed. image: SUCCESS use: FAILURE It requires image from image of A, which ended with FAILURE.
`,
);
