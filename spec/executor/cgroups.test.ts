import { describe, expect, test } from 'vitest';

import { offerSchema } from '../../actors/pool/offer-schema.ts';
import { examineLimits } from '../../cli/doctor/resources.ts';
import { effectiveLimits } from '../../model/builds/resources.ts';
import { BuildGroup } from '../../workers/executor/resources/build-group.ts';
import { memoryAboveLeaf, offerOf } from '../../workers/executor/resources/capacity.ts';
import { nodeGroupFor } from '../../workers/executor/resources/hierarchies.ts';
import { removeAbandonedGroups } from '../../workers/executor/resources/removal.ts';
import { explainLimits } from '../../workers/executor/resources/wording.ts';
import { MINIMAL, read, refusal } from '../site/support.ts';
import { Cgroup2, NODE_PID, SERVICE, TOP } from './cgroup2.ts';

const MIB = 2 ** 20;
const LIMITS = { memoryBytes: 64 * MIB, cpus: 1.5, processes: 50 };
const LEAF = `${SERVICE}/sluice-node`;

const buildsIn = (kernel: Cgroup2, folder = SERVICE) =>
  kernel.groupsIn(folder).flatMap((name) => (name.startsWith('sluice-build') ? `${folder}/${name}` : []));

describe('on version 2', () => {
  test('the node moves its processes into a leaf, and each build gets a group beside that', async () => {
    const kernel = new Cgroup2();
    kernel.start(101, { session: 101 });
    // The parent of this one has ended.
    kernel.start(102, { parent: 1, session: 101 });

    const groups = [new BuildGroup(kernel, LIMITS), new BuildGroup(kernel, LIMITS)];
    expect(groups.flatMap(({ warnings }) => warnings)).toEqual([]);
    expect(kernel.membersOf(LEAF)).toEqual([NODE_PID, 101, 102]);
    expect(buildsIn(kernel)).toHaveLength(2);

    const [folder] = buildsIn(kernel);
    const files = ['memory.max', 'memory.swap.max', 'cpu.max', 'pids.max'];
    expect(files.map((file) => kernel.read(`${folder}/${file}`))).toEqual([
      '67108864',
      '0',
      '150000 100000',
      '50',
    ]);
    expect(groups[0].enclose(['make']).slice(-3)).toEqual([`${folder}/cgroup.procs`, '--', 'make']);

    kernel.makeGroup(`${folder}/inner`);
    kernel.start(103, { group: `${folder}/inner` });
    await Promise.all(groups.map((group) => group.remove()));
    expect(kernel.groupsIn(SERVICE)).toEqual(['sluice-node']);
    expect(kernel.processes.has(103)).toBe(false);
  });

  test.each([
    [
      "holds a stranger's process",
      (kernel) => kernel.start(7, { parent: 1, session: 7 }),
      'such as process 7',
    ],
    ['is not delegated', (kernel) => (kernel.delegated = '/nowhere'), 'This user cannot change'],
  ])('a group that %s is left as it is', (_, arrange, cause) => {
    const kernel = new Cgroup2();
    arrange(kernel);
    const group = new BuildGroup(kernel, { processes: 50 });

    expect(group.warnings).toEqual([
      expect.stringMatching(`50 processes is not enforced.*${cause}.*Delegate=yes`),
    ]);
    expect(group.enclose(['make'])).toEqual(['make']);
    expect(kernel.groupsIn(SERVICE)).toEqual([]);
  });

  test('doctor names a missing controller and changes nothing, and the other limits are enforced', () => {
    const kernel = new Cgroup2(['memory', 'pids']);

    expect(examineLimits(kernel)).toMatchObject([
      { level: 'ok' },
      {
        level: 'warning',
        subject: 'limit on cpus',
        text: expect.stringMatching(/no cpu controller.*Delegate=/),
      },
      { level: 'ok' },
    ]);
    expect(kernel.groupsIn(SERVICE)).toEqual([]);
    expect(new BuildGroup(kernel, LIMITS).limits).toEqual({ memoryBytes: 64 * MIB, processes: 50 });
  });

  test('swap that the kernel does not count is named', () => {
    const kernel = new Cgroup2();
    kernel.absentFiles.add('memory.swap.max');
    expect(new BuildGroup(kernel, LIMITS).warnings).toEqual([]);

    kernel.values.set('/proc/swaps', 'Filename Type\n/dev/sda2 partition\n');
    expect(new BuildGroup(kernel, LIMITS).warnings).toEqual([expect.stringContaining('swapaccount=1')]);
  });

  test("in the machine's root group, nothing is moved", () => {
    const kernel = new Cgroup2([]);
    kernel.delegated = TOP;
    kernel.start(NODE_PID, { group: TOP, parent: 1 });

    expect(new BuildGroup(kernel, LIMITS).limits).toEqual(LIMITS);
    expect(kernel.membersOf(TOP)).toEqual([1, NODE_PID]);
  });

  test('only the groups of nodes that have died are removed', async () => {
    const kernel = new Cgroup2();
    const kept = ['sluice-build-7-100-555-1', 'sluice-build-8-200-555-1', 'other'];
    const abandoned = ['sluice-build-7-200-555-1', 'sluice-build-7-100-444-1'];
    for (const name of [...kept, ...abandoned]) kernel.makeGroup(`${SERVICE}/${name}`);

    await removeAbandonedGroups(kernel);
    expect(kernel.groupsIn(SERVICE)).toEqual(kept);
  });

  test("the bounds of the node's own group still count once it has moved", () => {
    const kernel = new Cgroup2();
    kernel.values.set(`${SERVICE}/memory.max`, `${100 * MIB}\n`).set(`${SERVICE}/memory.current`, `${MIB}\n`);
    kernel.values.set(`${TOP}/system.slice/cpu.max`, '50000 100000\n');
    new BuildGroup(kernel, LIMITS);

    expect(offerOf(undefined, kernel)).toMatchObject({ memoryBytes: 100 * MIB, cpus: 0.5 });
    expect(memoryAboveLeaf(kernel)).toEqual({ totalBytes: 100 * MIB, freeBytes: 99 * MIB });
  });
});

test("a container's part of a version 1 hierarchy is found", () => {
  const kernel = new Cgroup2();
  kernel.values.set('/proc/self/cgroup', '4:cpu,cpuacct:/docker/abc/inner\n3:cpuset:/\n');
  kernel.values.set(
    '/proc/self/mountinfo',
    '9 8 0:5 /docker/abc /my\\040cpu rw - cgroup cgroup rw,cpu,cpuacct\n',
  );

  expect(nodeGroupFor(kernel, 'cpus')).toEqual({ version: 1, folder: '/my cpu/inner', top: '/my cpu' });
  expect(nodeGroupFor(kernel, 'processes')).toBeUndefined();
});

test('the report names only the limits that were hit', () => {
  const quiet = { memory: 'max 9\noom 0\noom_kill 0\n', processes: 'max 0\n', cpus: 'nr_throttled 50\n' };
  expect(explainLimits(LIMITS, quiet)).toBeUndefined();
  expect(explainLimits(LIMITS, { memory: 'oom_kill_disable 1\noom_kill 0\n' })).toBeUndefined();

  expect(explainLimits(LIMITS, quiet, { timedOut: true })).toMatch(/about 5 s: its limit is 1.5 processors/);
  expect(explainLimits(LIMITS, { memory: 'oom 1\noom_kill 1\n' })).toMatch(
    /64M of memory.*"memory" in the job/,
  );
});

describe("the site's settings", () => {
  test('give defaults, ceilings and the offer', async () => {
    const lines = [
      'default_memory=1G',
      'max_memory=2G',
      'max_cpus=1.5',
      'default_processes=99',
      'total_cpus=64',
    ];
    const { jobs, notices } = await read(`${MINIMAL}[executor]\n${lines.join('\n')}`);
    const limitsFor = (asked) => effectiveLimits(asked, jobs.resources);

    expect(notices).toEqual([]);
    expect(limitsFor(undefined)).toEqual({ memoryBytes: 1024 * MIB, cpus: 1.5, processes: 99 });
    expect(limitsFor({ memoryBytes: 9999 * MIB, cpus: 1, processes: 500 })).toEqual({
      memoryBytes: 2048 * MIB,
      cpus: 1,
      processes: 500,
    });

    const offer = { ...offerOf(jobs.resources), containers: false };
    expect(offerSchema.parse(offer)).toMatchObject({ cpus: 64, ceilings: { cpus: 1.5 } });
    expect(offerSchema.safeParse({ ...offer, defaults: undefined }).success).toBe(false);
  });

  test.each([
    ['max_memory=512', /^site.conf:4: .*at least 8M/],
    ['total_memory=lots', /^site.conf:4: .*at least 8M/],
    ['default_cpus=0', /^site.conf:4: .*from 0.01/],
    ['max_cpus=1\ndefault_cpus=2', /^site.conf:5: "default_cpus" is more than "max_cpus"/],
  ])('refuse %j', async (text, message) => {
    expect(await refusal(`${MINIMAL}[executor]\n${text}`)).toMatch(message);
  });
});
