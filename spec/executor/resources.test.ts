import { describe, expect, test } from 'vitest';

import { refusalFor } from '../../workers/executor/overload.ts';
import { until } from '../support/wait.ts';
import { createRig, script } from './rig.ts';

const GIB = 2 ** 30;

test('a job that outgrows its disk limit is stopped', async () => {
  const rig = createRig({ limits: { diskBytes: 2 ** 20 } });
  const build = await rig.run({ 'run.sh': 'head -c 3000000 /dev/urandom > big; sleep 1000' });
  expect(build).toMatchObject({ result: 'DISK_FULL', detail: expect.stringContaining('1 MiB') });
});

describe('a step with semaphores of its own', () => {
  const semaphores = [{ name: 'upload', global: false }];
  const run = [script('run.sh', { semaphores })];

  test('starts when it is given them, and gives them back', async () => {
    const rig = createRig();
    const build = await rig.start({ 'run.sh': 'echo ran' }, { run });
    const { attempt, step } = await build.heard('attempt-needs');

    await until(() => build.output().includes('waits for the semaphore upload'));
    expect(build.printed()).toBe('');
    await rig.send({ type: 'start-step', attempt, step });

    expect((await build.outcome()).result).toBe('SUCCESS');
    expect(rig.told.map((message) => message.semaphores)).toEqual([semaphores, [], undefined]);
  });

  test('waits no longer than its timeout', async () => {
    const build = await createRig().run({ 'run.sh': 'echo ran' }, { run, timeoutSeconds: 0.05 });
    expect([build.result, build.printed()]).toEqual(['TIMED_OUT', '']);
  });
});

test("a job's own message stands with its result", async () => {
  const build = await createRig().run({ 'run.sh': 'false' }, { failureMessage: 'Run the formatter' });
  expect(build).toMatchObject({ result: 'FAILURE', detail: 'Run the formatter' });
});

test.each([
  [{}, {}, undefined],
  [{ loadPerProcessor: 9 }, {}, undefined],
  [{ loadPerProcessor: 9 }, { loadMultiplier: 2.5 }, 'overloaded (load_multiplier)'],
  [{ disk: { freeBytes: 2 * GIB, totalBytes: 1000 * GIB } }, {}, undefined],
  [
    { disk: { freeBytes: 2 * GIB, totalBytes: 1000 * GIB } },
    { minDiskPercent: 5 },
    'short of disk space (min_avail_hdd)',
  ],
  [{ memory: { freeBytes: GIB / 10, totalBytes: 8 * GIB } }, {}, 'short of memory (min_avail_mem)'],
  [{ memory: { freeBytes: GIB / 10, totalBytes: 8 * GIB } }, { minMemoryPercent: 0 }, undefined],
])('with the gauges %j and the governors %j, an executor is %s', (gauges, governors, refusal) => {
  const half = { freeBytes: GIB / 2, totalBytes: GIB };
  expect(refusalFor({ loadPerProcessor: 1, memory: half, disk: half, ...gauges }, governors)).toBe(refusal);
});
