/** A passing fault drops nothing, and a lasting one ends only the work that has it, with a report. */
import { CHECK, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

for (const [request, what] of [
  ['read-change', 'Reading the change 1 of app'],
  ['speculate', 'Merging A for its test'],
  ['freeze', 'Finding the jobs of A'],
]) {
  scenario(
    `a change waits out a full disk at ${request}, over a restart too, and the status says why`,
    { remoteForge: true },
    `
    > starve ${request}; approve A
    > wait 5m; kill n1; boot n1; wait 5m; sluice waits
    says Waiting: ${what}. No space left on device.
    > mend ${request}; wait 20s; sluice waits
    start test for A
    says Nothing waits.
    > pass A
    merge A
    report A: [gate] Passed. test: SUCCESS
  `,
  );
}

scenario(
  'a merge and a report wait out a full disk, and those behind keep their results',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > starve land; starve report; pass A B; wait 10m; sluice waits
  says Waiting: Merging A. No space left on device.
  > mend land; wait 20s; sluice waits
  merge A
  merge B
  says Waiting: Reporting on A. No space left on device.
  says Waiting: Reporting on B. No space left on device.
  > mend report; wait 20s
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a fault of no known kind that lasts a minute drops nothing',
  {},
  `
  > garble speculate; approve A; wait 1m
  > mend speculate; wait 20s
  start test for A
`,
);

scenario(
  'a request that fails each time is given up, reported, and shown as a dead letter',
  {},
  `
  > garble speculate; approve A; wait 3m; sluice waits
  report A: [gate] Failed. The speculate request went wrong.
  says Set aside: Merging A for its test. It failed 12 times. The speculate request went wrong.
`,
);

scenario(
  'a report that the forge refuses for good is shown',
  {},
  `
  > break report; approve A
  start test for A
  > pass A; sluice waits
  merge A
  says Set aside: Reporting on A. The report request broke.
`,
);

scenario(
  'a change that is dequeued while its merge waits does not merge when the fault has passed',
  {},
  `
  > approve A
  start test for A
  > starve land; pass A; wait 1m; sluice dequeue gate A
  refuses A is being merged, which cannot be stopped.
  > mend land; wait 20s; sluice status gate
`,
);

scenario(
  "a merge whose answer was lost is found, though the change has left the forge's open ones",
  {},
  `
  > approve A
  start test for A
  > starve land answers; pass A; wait 1m
  merge A
  > mend land answers; wait 20s
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a freeze that begins while a merge waits holds',
  {},
  `
  > approve A
  start test for A
  > starve land; pass A; wait 1m; sluice freeze-merges gate app
  says gate has the freeze ID. Merges in app are frozen: A release.
  > mend land; wait 20s
  report A: [gate] It waits for a freeze to end. Merges in app are frozen: A release. It will then be tested, and needs no new approval.
  > sluice thaw gate
  start test for A
  says gate has ended the freeze ID.
`,
);

scenario(
  'a pipeline that throws on a new configuration reports its items, and then has it',
  { edits: { more: { jobs: { test: {}, lint: {} } } } },
  `
  > approve A
  start test for A
  > trap pipeline configure; edit more; sluice reconfigure
  report A: [gate] Failed. Sluice failed: It fell into a trap.
  cancel test for A
  says main is reconfigured.
  > approve B
  start lint for B
  start test for B
`,
);

scenario(
  'a change whose news the pipeline throws on leaves with a report, and the others go on',
  {},
  `
  > approve A B
  start test for A
  start test for B on A
  > trap pipeline change-updated; unapprove B
  report B: [gate] Failed. Sluice failed: It fell into a trap.
  cancel test for B
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a merge whose failure the pipeline throws on does not hold the queue',
  {},
  `
  > approve A
  start test for A
  > starve land; trap pipeline work-failed; pass A
  report A: [gate] Failed. Sluice failed: It fell into a trap.
`,
);

scenario(
  'a report whose answer the pipeline throws on leaves nothing behind',
  {},
  `
  > approve A
  start test for A
  > trap pipeline reported; pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'a connection that throws on a failed read goes on with later events',
  { remoteForge: true },
  `
  > break read-change; trap connection work-failed; approve A
  > mend read-change; approve B
  start test for B
`,
);

scenario(
  'a pipeline that was removed gives up its lease after an hour, and works again when it is put back',
  { pipelines: { gate: GATE, check: CHECK }, edits: { less: { pipelines: { gate: GATE } } } },
  `
  > propose A
  start check/test for A
  > pass A
  report A: [check] Passed. test: SUCCESS
  > edit less; sluice reconfigure
  says main is reconfigured.
  > wait 59m; sluice cells
  says connection/forge pipeline/main/check pipeline/main/gate pool semaphores site tenant/main
  > wait 2m; sluice cells
  says connection/forge pipeline/main/gate pool semaphores site tenant/main
  > edit; sluice reconfigure
  says main is reconfigured.
  > propose B
  start check/test for B
  > pass B
  report B: [check] Passed. test: SUCCESS
`,
);

for (const trap of ['queue-item stop-item', 'build cancel-build']) {
  scenario(
    `nothing is left behind when a ${trap.replace(' ', ' throws on ')}`,
    {},
    `
    > approve A
    start test for A
    > trap ${trap}; abandon A
    cancel test for A
  `,
  );
}

scenario(
  'a restored site does not fire a timer that has fallen due since the backup, and fires the next',
  {
    projects: { app: {} },
    pipelines: { periodic: { schedules: [{ cron: '0 5 * * * *', jitterSeconds: 0, dereference: true }] } },
    jobs: { noop: {} },
  },
  `
  > back-up; wait 6m
  report app@main: [periodic] Passed. noop: SUCCESS
  > kill n1; wait 5s; restore; boot n1; wait 30m
  > wait 30m
  report app@main: [periodic] Passed. noop: SUCCESS
`,
);
