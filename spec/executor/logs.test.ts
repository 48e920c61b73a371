import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { createRig } from './rig.ts';

const listing = (folder: string) => readdirSync(folder, { recursive: true }).sort();

describe('job-output.txt', () => {
  test("has the job's bytes as they were, and ends with the result", async () => {
    const build = await createRig().run({ 'run.sh': String.raw`printf 'caf\351\r\000\036'; exit 2` });

    expect(readFileSync(build.file('job-output.txt'), 'latin1')).toContain('\ncafé\r\0\x1e\n[sluice ');
    expect(build.output()).toMatch(/\] Result: FAILURE\. .* exit status 2\.\n$/);
  });

  test('loses nothing of a job that writes fast and ends at once', async () => {
    const build = await createRig().run({ 'run.sh': 'seq 200000' });
    expect(build.printed() === Array.from({ length: 200_000 }, (_, n) => `${n + 1}\n`).join('')).toBe(true);
  });

  test('keeps the beginning and the end of a flood, which does not change the result', async () => {
    const rig = createRig({ limits: { outputBytes: 100_000 } });
    const build = await rig.run({ 'run.sh': 'echo first; yes | head -c 5000000; echo last' });

    expect(build.result).toBe('SUCCESS');
    expect(build.printed()).toMatch(/^first\n[y\n]+last\n$/);
    expect(build.output()).toContain(
      `over its limit of 100000 bytes, and ${5_000_011 - 100_000 - 32_768} are left out`,
    );
    expect(statSync(build.file('job-output.txt')).size).toBeLessThan(135_000);
  });

  test('of a job that floods without end stays small, while other jobs run and it can be cancelled', async () => {
    const rig = createRig({ limits: { outputBytes: 100_000 } });
    const flood = await rig.start({ 'run.sh': 'yes' }, { failureOutput: ['FAILED'] });
    await until(() => flood.output().length > 100_000);

    expect((await rig.run({ 'run.sh': 'echo calm' })).printed()).toBe('calm\n');
    await flood.cancel();
    expect((await flood.outcome()).result).toBe('ABORTED');
    expect(flood.output().length).toBeLessThan(135_000);
  });
});

describe('of SLUICE_LOGS', () => {
  test('regular files are kept, even after a failure, and the rest is named', async () => {
    const build = await createRig().run({
      'run.sh': `cd "$SLUICE_LOGS"; mkdir -p a/b; echo kept > a/b/c.txt; echo forged > job-output.txt
        ln -s "$SLUICE_VARS" link; ln -s "$SLUICE_SRC" folder-link; mkfifo pipe; exit 1`,
    });

    expect(listing(build.file(''))).toEqual(['a', 'a/b', 'a/b/c.txt', 'job-output.txt']);
    expect(build.read('a/b/c.txt')).toBe('kept\n');
    const named = /Not kept from \$SLUICE_LOGS: (.*?)\. A build/.exec(build.output())![1].split(', ');
    expect(named.sort()).toEqual(['folder-link', 'job-output.txt', 'link', 'pipe']);
  });

  test('nothing is kept when it has become a link', async () => {
    const build = await createRig().run({ 'run.sh': 'rmdir "$SLUICE_LOGS"; ln -s "$PWD" "$SLUICE_LOGS"' });
    expect(listing(build.file(''))).toEqual(['job-output.txt']);
  });

  test('no more is kept than the limits allow', async () => {
    const rig = createRig({ limits: { buildLogBytes: 1000, buildLogFiles: 5 } });
    const large = await rig.run({ 'run.sh': 'cd "$SLUICE_LOGS"; seq 1000 > large; echo 1 > small' });
    const many = await rig.run({ 'run.sh': 'cd "$SLUICE_LOGS"; touch $(seq 50)' });

    expect(listing(large.file(''))).toEqual(['job-output.txt', 'small']);
    expect(listing(many.file(''))).toHaveLength(6);
    expect(many.output()).toContain('and all after it');
  });
});

describe('the logs of the oldest builds go', () => {
  test.each([
    ['many', { keptBuilds: 2 }],
    ['large', { keptBytes: 25_000 }],
  ])('when there are too %s, but never those of a running build', async (_, limits) => {
    const rig = createRig({ limits });
    await rig.start({ 'run.sh': 'sleep 600' });
    for (let n = 0; n < 3; n++) await rig.run({ 'run.sh': 'head -c 10000 /dev/zero > "$SLUICE_LOGS/data"' });

    await until(() => readdirSync(rig.logsDir).length === 6);
    expect(readdirSync(rig.logsDir).sort()).toEqual(
      ['attempt1', 'attempt3', 'attempt4'].flatMap((name) => [name, `${name}.tenant`]),
    );
  });

  test("when they are too old, and a folder that is not a build's stays", async () => {
    const folder = scratchFolder();
    for (const [name, file, days] of [
      ['recent', 'job-output.txt', 29],
      ['old', 'job-output.txt', 31],
      ['other', 'notes.txt', 99],
    ] as const) {
      const path = join(folder, 'logs', name, file);
      const then = Date.now() / 1000 - days * 86_400;
      mkdirSync(join(path, '..'), { recursive: true });
      writeFileSync(path, 'text');
      utimesSync(path, then, then);
    }

    const rig = createRig({}, folder);
    await until(() => !readdirSync(rig.logsDir).includes('old'));
    await rig.executor.close();
    expect(readdirSync(rig.logsDir).sort()).toEqual(['other', 'recent']);
  });
});
