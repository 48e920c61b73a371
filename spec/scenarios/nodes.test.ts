import { CHECK } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const check = { pipelines: { check: CHECK } };
const rack = (capacity: number, more = {}) => ({ name: 'rack', labels: ['small', 'big'], capacity, ...more });
const cloud = (more = {}) => ({ name: 'cloud', labels: ['*'], capacity: 9, attempts: 2, ...more });

scenario(
  'a nodeset is served whole, and a large one is not starved by small ones',
  {
    ...check,
    providers: [rack(2)],
    jobs: { one: { nodes: ['small'], projects: ['app'] }, two: { nodes: ['small+big'], projects: ['lib'] } },
  },
  `
  > propose A
  start check/one for A at rack:0
  > propose B in lib
  > propose C
  > sluice why check B
  says It is number 1 of 1 in the queue shared, and is being tested. two waits for nodes
  > pass A
  report A: [check] Passed. one: SUCCESS
  start check/two for B at rack:0 rack:1
  > abandon B
  cancel check/two for B
  start check/one for C at rack:0
  > abandon C
  cancel check/one for C
`,
);

scenario(
  'a nodeset that no provider could serve fails at once, with the remedy',
  { ...check, providers: [rack(1)], jobs: { odd: { nodes: ['arm'] }, wide: { nodes: ['big+big'] } } },
  `
  > propose A
  report A: [check] Failed. odd: NODE_FAILURE No provider serves arm. Add the labels to one [provider] of the site file. wide: NODE_FAILURE No provider has room for all of big + big at once. Raise its limits in the site file.
`,
);

scenario(
  'a host that is down is passed over, even if the others are busy',
  { ...check, providers: [rack(2)], jobs: { test: { nodes: ['small'] } } },
  `
  > outage rack:0
  > propose A
  start check/test for A at rack:1
  > propose B
  > outage rack:1
  > pass A
  report A: [check] Passed. test: SUCCESS
  report B: [check] Failed. test: NODE_FAILURE The provider rack could not make its nodes ready. rack:1 is down.
`,
);

scenario(
  'the next alternative is tried when the first has failed, and not when it is only busy',
  {
    ...check,
    providers: [cloud({ labels: ['gpu'], capacity: 1 }), rack(1)],
    jobs: { test: { nodes: ['gpu', 'small'] } },
  },
  `
  > propose A; propose B
  start check/test for A at cloud:0
  > outage cloud
  > abandon A
  cancel check/test for A
  start check/test for B at rack:0
  > abandon B
  cancel check/test for B
`,
);

scenario(
  "a tenant at its quota keeps no other tenant's builds waiting",
  {
    ...check,
    tenants: ['a', 'b'],
    providers: [cloud({ maxNodesPerTenant: 1 })],
    jobs: { test: { nodes: ['x'] } },
  },
  `
  > hold create-node
  > propose A; propose B
  > abandon A
  > release create-node
  start a/check/test for B at cloud:0
  start b/check/test for B at cloud:1
  > abandon B
  cancel a/check/test for B
  cancel b/check/test for B
`,
);

scenario(
  'the nodes of a lost executor are deleted, and the build gets new ones',
  { ...check, providers: [rack(1)], jobs: { test: { nodes: ['small'] } } },
  `
  > propose A
  start check/test for A at rack:0
  > break delete-node
  > kill n1; boot n1; wait 10s
  > mend delete-node; wait 30s
  start check/test for A at rack:0
  > pass A
  report A: [check] Passed. test: SUCCESS
`,
);

scenario(
  'a child that can get no node because of its paused parent fails, and does not wait for ever',
  {
    ...check,
    providers: [rack(1)],
    jobs: { image: { nodes: ['small'] }, use: { nodes: ['small'], dependencies: ['image'] } },
  },
  `
  > propose A
  start check/image for A at rack:0
  > pause A
  report A: [check] Failed. image: SUCCESS use: NODE_FAILURE Its nodes are all held by paused jobs, which cannot end before this one has. Give the provider more nodes.
  resume check/image for A
`,
);

scenario(
  "a build that waits for a paused job's node gives up the semaphore that the job's child needs",
  {
    ...check,
    providers: [rack(1)],
    jobs: {
      image: { nodes: ['small'], projects: ['app'] },
      use: { semaphores: ['db'], dependencies: ['image'], projects: ['app'] },
      other: { nodes: ['small'], semaphores: ['db'], projects: ['lib'] },
    },
  },
  `
  > propose A
  start check/image for A at rack:0
  > propose B in lib
  > pause A
  > wait 6s
  start check/use for A
  > abandon A B
  cancel check/image for A
  cancel check/use for A
`,
);

scenario(
  'an autohold keeps the nodes of one failed build until they expire',
  { ...check, providers: [rack(1)], jobs: { test: { nodes: ['small'] } } },
  `
  > autohold test 60
  > propose A; propose B; propose C
  start check/test for A at rack:0
  > pass A
  report A: [check] Passed. test: SUCCESS
  start check/test for B at rack:0
  > fail B
  report B: [check] Failed. test: FAILURE
  > wait 61s
  start check/test for C at rack:0
  > fail C
  report C: [check] Failed. test: FAILURE
`,
);

scenario(
  "a build waits for an executor of its nodes' zone",
  { ...check, providers: [rack(1, { zone: 'dmz' })], jobs: { near: { nodes: ['small'] }, any: {} } },
  `
  > propose A
  start check/any for A
  > sluice why check A
  says It is number 1 of 1 in the queue shared, and is being tested. near waits for an executor of the zone dmz any is running
  > boot dmz1
  start check/near for A at rack:0
  > pause-executor n1
  > propose B
  > abandon A B
  cancel check/any for A
  cancel check/near for A
  > resume-executor n1
`,
);

scenario(
  'a step holds its own semaphores only while it runs',
  check,
  `
  > propose A; propose B; propose C
  start check/test for A
  start check/test for B
  start check/test for C
  > need A upload
  resume check/test for A with its semaphores
  > need B upload
  > need C upload
  > need A
  resume check/test for B with its semaphores
  > abandon A B
  cancel check/test for A
  cancel check/test for B
  resume check/test for C with its semaphores
  > pass C
  report C: [check] Passed. test: SUCCESS
`,
);
