import { CHECK, DEFAULT_CONFIG, GATE } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const check = { pipelines: { check: CHECK } };
const twoForges = { projects: { ...DEFAULT_CONFIG.projects, far: { queue: 'shared', cycles: true } } };

scenario(
  'a change waits for what it depends on to be approved, and then follows it in',
  {},
  `
  > propose A; propose B on A; propose C in lib needs B; propose D on A; approve B C
  > sluice why gate C
  says It was kept out. It depends on A, which does not meet the requirements of gate: approved is false.
  > approve A
  start test for A
  start test for B on A
  start test for C on A B
  > pass A B C
  merge A
  merge B
  merge C
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Passed. test: SUCCESS
  report C: [gate] Passed. test: SUCCESS
`,
);

scenario(
  'an approved change is pulled in ahead of one that needs it',
  {},
  `
  > approve A
  start test for A
  > fail A
  report A: [gate] Failed. test: FAILURE
  > propose B in lib needs A; approve B
  start test for A
  start test for B on A
`,
);

scenario(
  'changes that are pushed together find one another, in any order',
  {},
  `
  > propose B needs A; approve B; propose A; approve A
  start test for A
  start test for B on A
`,
);

scenario(
  'those that need a failing change run nothing, and leave with it',
  {},
  `
  > propose A; propose B; propose C needs B; approve A B C; approve D
  start test for A
  start test for B on A
  start test for C on A B
  start test for D on A B C
  > fail B
  cancel test for C
  cancel test for D
  start test for D on A
  > sluice why gate C
  says It is number 3 of 4 in the queue shared, and is not being tested. It waits for B, which it depends on and which is failing.
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  report B: [gate] Failed. test: FAILURE
  report C: [gate] Failed. It depends on B, which left gate without merging.
`,
);

scenario(
  'they run again if it was only failing because of one ahead',
  {},
  `
  > propose A; propose B; propose C needs B; approve A B C
  start test for A
  start test for B on A
  start test for C on A B
  > fail B
  cancel test for C
  > fail A
  report A: [gate] Failed. test: FAILURE
  start test for B
  start test for C on B
`,
);

scenario(
  'a new patchset takes its dependents out, and its approval brings them back',
  {},
  `
  > propose A; propose B in lib needs A; approve A B
  start test for A
  start test for B on A
  > propose A
  report B: [gate] Failed. It depends on A, which left gate without merging.
  cancel test for A
  cancel test for B
  > approve A
  start test for A2
  start test for B on A2
`,
);

scenario(
  'a dependency that has merged is none, even before the event of its merge',
  {},
  `
  > propose A; propose B needs A; approve A
  start test for A
  > hold load-layout
  > push solo; approve B
  > hold poll answers
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > release load-layout
  start test for B
`,
);

scenario(
  'a dependency that someone merges by hand keeps its dependent in the queue',
  {},
  `
  > propose A in lib; propose B needs A; approve A B
  start test for A
  start test for B on A
  > merge-by-hand A
  cancel test for A
  cancel test for B
  start test for B
`,
);

scenario(
  'a dependency in another queue must merge first',
  {},
  `
  > propose A in solo; propose B needs A; approve A B
  report B: [gate] Failed. It depends on A, which does not share a queue with it. Try again when that has merged, or put both projects in one queue.
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > recheck B
  start test for B
`,
);

scenario(
  'a change leaves the gate when what it named turns out to exist',
  {},
  `
  > propose B needs A; approve B
  start test for B
  > propose A in lib
  cancel test for B
  > approve A
  start test for A
  start test for B on A
`,
);

scenario(
  'dependencies cross branches and connections, both ways',
  twoForges,
  `
  > propose A for stable; propose B in far needs A; propose C in lib needs B; approve C B
  > approve A
  start test for A
  start test for B on A
  start test for C on A B
`,
);

scenario(
  'an approval counts although its change was looked up after the poll for it began',
  twoForges,
  `
  > hold poll
  > propose X in far
  > overtake poll
  > propose A in far; propose B needs A; approve B
  > approve A
  > release earlier poll
  start test for A
  start test for B on A
`,
);

scenario(
  'in a check pipeline dependencies ride along, untested and unreported',
  check,
  `
  > propose A in solo
  start check/test for A
  > fail A
  report A: [check] Failed. test: FAILURE
  > propose B needs A; propose C on B
  start check/test for B on A
  start check/test for C on A B
  > pass C
  report C: [check] Passed. test: SUCCESS
`,
);

scenario(
  'a change is checked again when what it carries is replaced or abandoned',
  check,
  `
  > propose A; propose B in lib needs A
  start check/test for A
  start check/test for B on A
  > propose A
  cancel check/test for A
  cancel check/test for B
  start check/test for A2
  start check/test for B on A2
  > abandon A
  cancel check/test for A2
  cancel check/test for B
  start check/test for B
`,
);

scenario(
  'a conflict in what it carries is named',
  check,
  `
  > push; propose A conflicts push1; propose B in lib needs A
  report A: [check] Not merged. It conflicts with push1.
  report B: [check] Not merged. A cannot be merged. It conflicts with push1.
`,
);

scenario(
  'ignore-dependencies tests a change alone',
  { pipelines: { check: { ...CHECK, ignoreDependencies: true } } },
  `
  > propose A in lib; propose B needs A
  start check/test for A
  start check/test for B
`,
);

scenario(
  "another tenant's code is not carried",
  { ...check, projects: { app: {} } },
  `
  > propose A in lib; propose B needs A
  start check/test for B
`,
);

scenario(
  'allow-other-connections applies to dependencies',
  { ...twoForges, pipelines: { check: { ...CHECK, onlyConnections: ['forge'] } } },
  `
  > propose A in far
  > propose B needs A
  > sluice why check B
  says It was kept out. It depends on A, which is from the connection other, which check does not allow.
`,
);

scenario(
  'an independent pipeline never merges a change over what it carries',
  { pipelines: { gate: { ...GATE, manager: 'independent' } } },
  `
  > propose A in lib; propose B needs A; approve A B
  start test for A
  start test for B on A
  > pass B
  report B: [gate] Not merged. It was tested on top of A, which must merge first. test: SUCCESS
`,
);

scenario(
  'max-dependencies counts all that a change depends on',
  { ...check, limits: { maxDependencies: 2 } },
  `
  > propose A; propose B needs A; propose C needs B; propose D needs C
  report D: [check] Failed. It depends on more than 2 unmerged changes. Merge some of them first, or raise the tenant's "max-dependencies".
  start check/test for A
  start check/test for B on A
  start check/test for C on A B
`,
);

scenario(
  'max-changes-per-pipeline refuses what does not fit, until there is room',
  { limits: { maxChangesPerPipeline: 1 } },
  `
  > approve A B
  report B: [gate] Failed. With it, gate would hold more than 1 changes. Try again later, or raise the tenant's "max-changes-per-pipeline".
  start test for A
  > pass A
  merge A
  report A: [gate] Passed. test: SUCCESS
  > recheck B
  start test for B
`,
);

const ABANDONED = 'which was abandoned. Remove that Depends-On line, or open that change again.';

for (const [forge, project] of [
  ['its own forge', 'lib'],
  ['another forge', 'far'],
]) {
  scenario(
    `a change that depends on one that was abandoned at ${forge} is refused, also after a restart`,
    twoForges,
    `
    > propose A in ${project}; abandon A
    > kill n1; boot n2
    > wait 1h
    > propose B needs A; approve B
    report B: [gate] Failed. B depends on A, ${ABANDONED}
    > propose C needs B; approve C
    report C: [gate] Failed. B depends on A, ${ABANDONED}
    > propose B; approve B
    start test for B2
    start test for C on B2
  `,
  );
}

scenario(
  'a change whose dependency is abandoned in the queue leaves, and cannot come back',
  {},
  `
  > propose A; propose B needs A; approve A B
  start test for A
  start test for B on A
  > abandon A
  report B: [gate] Failed. It depends on A, which left gate without merging.
  cancel test for A
  cancel test for B
  > recheck B
  report B: [gate] Failed. B depends on A, ${ABANDONED}
  > sluice enqueue gate B
  report B: [gate] Failed. B depends on A, ${ABANDONED}
  refuses B was kept out of gate. B depends on A, ${ABANDONED}
`,
);

scenario(
  'so does one whose dependency is first heard of when it is abandoned',
  { remoteForge: true },
  `
  > propose B needs A; approve B
  start test for B
  > propose A; abandon A
  report B: [gate] Failed. B depends on A, ${ABANDONED}
  cancel test for B
`,
);

scenario(
  'a check goes on without a dependency that was abandoned',
  check,
  `
  > propose A
  start check/test for A
  > abandon A
  cancel check/test for A
  > propose B needs A
  start check/test for B
`,
);
