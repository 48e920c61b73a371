import { CHECK } from '../simulator/config.ts';
import { scenario } from '../simulator/scenario.ts';

const GIB = 2 ** 30;
const check = { pipelines: { check: CHECK } };

const offer = (gib: number, more = {}) => {
  return { memoryBytes: gib * GIB, cpus: 4, defaults: {}, ceilings: {}, containers: false, ...more };
};
const executors = (offers: Record<string, ReturnType<typeof offer>>) => ({
  ...check,
  nodes: Object.keys(offers),
  offers,
});
const asking = (gib: number, project = 'app', more = {}) => ({
  needs: { memoryBytes: gib * GIB },
  projects: [project],
  ...more,
});

scenario(
  'a build waits until its memory fits, and small builds do not starve it',
  { ...executors({ n1: offer(4) }), jobs: { small: asking(1), large: asking(4, 'lib') } },
  `
  > propose A; propose B
  start check/small for A by n1
  start check/small for B by n1
  > propose C in lib
  > propose D
  > sluice why check C
  says It is number 1 of 1 in the queue shared, and is being tested. large waits for an executor with room for 4G of memory
  > abandon A
  cancel check/small for A
  > abandon B
  cancel check/small for B
  start check/large for C by n1
  > abandon C
  cancel check/large for C
  start check/small for D by n1
  > abandon D
  cancel check/small for D
`,
);

scenario(
  'a waiting build closes only one executor',
  { ...executors({ n1: offer(4), n2: offer(2) }), jobs: { small: asking(1), large: asking(3, 'lib') } },
  `
  > propose A in lib
  start check/large for A by n1
  > propose B in lib
  > propose C; propose D; propose E
  start check/small for C by n2
  start check/small for D by n2
  > abandon A
  cancel check/large for A
  start check/large for B by n1
  start check/small for E by n1
`,
);

scenario(
  'a build that asks for nothing passes one that waits for memory',
  { ...executors({ n1: offer(4) }), jobs: { large: asking(3), plain: { projects: ['lib'] } } },
  `
  > propose A; propose B
  start check/large for A by n1
  > propose C in lib
  start check/plain for C by n1
`,
);

scenario(
  'fractions of processors add up exactly',
  { ...executors({ n1: offer(4, { cpus: 0.3 }) }), jobs: { test: { needs: { cpus: 0.1 } } } },
  `
  > propose A; propose B; propose C; propose D
  start check/test for A by n1
  start check/test for B by n1
  start check/test for C by n1
  > abandon B
  cancel check/test for B
  start check/test for D by n1
`,
);

scenario(
  "an executor's default counts for a job that asks for nothing",
  { ...executors({ n1: offer(4, { defaults: { memoryBytes: 2 * GIB } }) }), jobs: { test: {} } },
  `
  > propose A; propose B; propose C
  start check/test for A by n1
  start check/test for B by n1
`,
);

scenario(
  'a ceiling cuts what a job asks for, and reserves nothing for a job that does not ask',
  {
    ...executors({ n1: offer(4, { ceilings: { memoryBytes: 2 * GIB } }) }),
    jobs: { greedy: asking(64), plain: { projects: ['lib'] } },
  },
  `
  > propose A; propose B; propose C; propose D in lib
  start check/greedy for A by n1
  start check/greedy for B by n1
  start check/plain for D by n1
`,
);

scenario(
  'a build that is too large for every executor runs alone on the largest',
  {
    ...executors({ n1: offer(8), n2: offer(2) }),
    jobs: { plain: { projects: ['app'] }, huge: asking(64, 'lib') },
  },
  `
  > pause-executor n2
  > propose A
  start check/plain for A by n1
  > resume-executor n2
  > propose B in lib
  > pause-executor n2
  > propose C
  > abandon A
  cancel check/plain for A
  start check/huge for B by n1
  > wait 1m
  > abandon B
  cancel check/huge for B
  start check/plain for C by n1
`,
);

scenario(
  'the memory of a paused build counts, but never keeps its children from running',
  {
    ...executors({ n1: offer(4) }),
    jobs: {
      registry: asking(3),
      one: asking(2, 'app', { dependencies: ['registry'] }),
      two: asking(2, 'app', { dependencies: ['registry'] }),
    },
  },
  `
  > propose A
  start check/registry for A by n1
  > pause check/registry for A
  start check/one for A by n1
  > pass check/one for A
  start check/two for A by n1
  > pass check/two for A
  report A: [check] Passed. registry: SUCCESS one: SUCCESS two: SUCCESS
  resume check/registry for A
`,
);

scenario(
  'a paused build that ran alone lets in the other job that its child depends on',
  {
    ...executors({ n1: offer(4) }),
    jobs: { huge: asking(9), other: asking(9), child: asking(9, 'app', { dependencies: ['huge', 'other'] }) },
  },
  `
  > propose A
  start check/huge for A by n1
  > pause check/huge for A
  start check/other for A by n1
  > pass check/other for A
  start check/child for A by n1
`,
);

scenario(
  'a job with newer keys never goes to an executor of an earlier release',
  { ...check, nodes: ['old'], offers: { n1: offer(4) }, jobs: { newer: { needs: {} }, plain: {} } },
  `
  > propose A
  start check/plain for A by old
  > boot n1
  start check/newer for A by n1
`,
);

const withContainers = {
  ...executors({ n1: offer(4), n2: offer(4, { containers: true }) }),
  slots: 1,
  jobs: { test: { needs: { containers: true } } },
};

scenario(
  'a build waits for an executor with containers that is busy, or that is being restarted',
  withContainers,
  `
  > propose A; propose B
  start check/test for A by n2
  > sluice why check B
  says It is number 1 of 1 in the queue shared, and is being tested. test waits for an executor with containers
  > abandon A
  cancel check/test for A
  start check/test for B by n2
  > stop n2
  > wait 5m
  > boot n2
  start check/test for B by n2
  > abandon B
  cancel check/test for B
`,
);

scenario(
  'an hour after the last executor with containers has gone, any executor takes the build',
  withContainers,
  `
  > stop n2
  > propose A
  > wait 59m
  > wait 2m
  start check/test for A by n1
  > abandon A
  cancel check/test for A
`,
);
