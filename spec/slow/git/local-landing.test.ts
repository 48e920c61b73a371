import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { failureOf } from '../../../model/faults/failure.ts';
import type { Land } from '../../../model/work/source.ts';
import { until } from '../../support/wait.ts';
import { brief, Forge } from '../../local/forge.ts';

const MERGED = ['change-merged org/app#fix 1,1', 'ref-updated refs/heads/main'];

/** An approved change that was tested on a branch that had moved on. */
async function ready(mode: Land['mode'] = 'merge') {
  const forge = await Forge.started();
  const change = await forge.approved('fix');
  forge.app.push({ other: '1' });
  await forge.take(1);
  return { forge, app: forge.app, change, request: await forge.tested(change, { mode }) };
}

/** Approves many changes, and tests each on top of the one before. */
async function queue(forge: Forge, length: number): Promise<Land[]> {
  const plans = Array.from({ length }, (_, n) => ({
    files: { [`f${n}`]: 'x' },
    parents: ['refs/heads/main'],
  }));
  const commits = forge.app.commits(plans);
  await forge.restart(() => forge.app.submitAll(commits));

  const requests: Land[] = [];
  for (const { type, change } of await forge.take(2 * length)) {
    if (type === 'change-approved')
      requests.push(await forge.tested(change, { base: requests.at(-1)?.merge.commit }));
  }
  return requests;
}

function leaveLock(path: string, content = '', ageSeconds = 60): void {
  const then = Date.now() / 1000 - ageSeconds;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.lock`, content);
  utimesSync(`${path}.lock`, then, then);
}

describe('a landing', () => {
  test('moves the branch to the tested commit, closes the change, and leaves no ref behind', async () => {
    const { forge, app, request } = await ready();
    const { base, commit } = request.merge;

    expect(await forge.source.land(request)).toEqual({ outcome: 'merged', commit });
    expect(await forge.take(2)).toMatchObject([
      {
        type: 'change-merged',
        change: { state: 'merged', facts: { approved: true, open: false, merged: true } },
      },
      { type: 'ref-updated', oldCommit: base, newCommit: commit },
    ]);
    expect(await forge.events(0)).toEqual([]);
    await until(() => app.git('for-each-ref', 'refs/sluice', 'refs/for', 'refs/approved') === '');
    expect(app.git('fsck', '--strict', '--no-dangling')).toBe('');
  });

  test.each(['merge', 'squash-merge'] as const)('by %s is harmless when asked for again', async (mode) => {
    const { forge, app, request } = await ready(mode);
    const merged = { outcome: 'merged', commit: request.merge.commit };

    expect(await Promise.all([forge.source.land(request), forge.source.land(request)])).toEqual([
      merged,
      merged,
    ]);
    expect(await forge.events(2)).toEqual(MERGED);
    await until(() => app.git('for-each-ref', 'refs/sluice') === '');

    const later = app.push({ later: '1' });
    await forge.restart();
    expect(await forge.source.land(request)).toEqual(merged);
    expect(app.ref('refs/heads/main')).toBe(later);
  });

  test('is not taken for an abandon when its news is lost and the node restarts', async () => {
    const { forge, request } = await ready();
    await forge.source.land(request);
    await forge.peek();
    await forge.peek();
    await forge.restart(() => forge.app.git('gc', '--quiet'));

    expect(await forge.events(2)).toEqual(MERGED);
  });

  test('is told before a new change of the same name', async () => {
    const { forge, app, request } = await ready();
    await forge.source.land(request);
    app.propose('fix', { again: '1' });

    expect(await forge.events(3)).toEqual([...MERGED, 'change-proposed org/app#fix 2,1']);
  });

  test('of a change that its branch already has closes it, and moves nothing', async () => {
    const forge = await Forge.started();
    const change = await forge.approved('fix');
    forge.app.setRefs({ 'refs/heads/main': change.commit });
    const tip = forge.app.push({ later: '1' });
    await forge.events(1);

    expect(await forge.source.land(await forge.tested(change))).toEqual({ outcome: 'merged', commit: tip });
    expect(await forge.events(1)).toEqual(['change-merged org/app#fix 1,1']);
  });

  test('by another site does not make a new change of its number look merged', async () => {
    const forge = new Forge();
    forge.app.setRefs({ 'refs/sluice/merged/1': forge.app.ref('main')! });
    forge.app.propose('fix', { a: '1' });
    expect(await forge.events(1)).toEqual(['change-proposed org/app#fix 2,1']);

    forge.app.approve('fix');
    expect(await forge.events(1)).toEqual(['change-approved org/app#fix 2,1']);
  });
});

describe('a landing that was called off', () => {
  test('moves nothing, and says whether an earlier request has merged the change', async () => {
    const { forge, app, request } = await ready();
    const before = app.git('for-each-ref');
    expect(await forge.source.land({ ...request, onlyLook: true })).toEqual({ outcome: 'base-moved' });
    expect(app.git('for-each-ref')).toBe(before);

    const merged = await forge.source.land(request);
    expect(await forge.source.land({ ...request, onlyLook: true })).toEqual(merged);
  });
});

describe('nothing lands', () => {
  const refused = (words: string) => ({ outcome: 'refused', reason: expect.stringContaining(words) });

  test.each([
    ['the branch moved', (app) => app.push({ b: '1' }), { outcome: 'base-moved' }],
    ['there is a new patchset', (app) => app.propose('fix', { b: '1' }), { outcome: 'outdated' }],
    ['it was abandoned', (app) => app.setRefs({ 'refs/for/main/fix': null }), { outcome: 'outdated' }],
    ['the approval is gone', (app) => app.setRefs({ 'refs/approved/main/fix': null }), refused('withdrawn')],
    ['the branch is gone', (app) => app.setRefs({ 'refs/heads/main': null }), refused('no longer exists')],
    [
      'git has pruned the tested commit',
      (app) => app.git('prune', '--expire=now'),
      { outcome: 'base-moved' },
    ],
  ])('when %s', async (_, interfere, landing) => {
    const { forge, app, request } = await ready();
    interfere(app);
    const before = app.git('for-each-ref');

    expect(await forge.source.land(request)).toEqual(landing);
    expect(app.git('for-each-ref')).toBe(before);
  });

  test('when the approval goes while git waits for a lock, which is left alone while it is fresh', async () => {
    const { forge, app, request } = await ready();
    const branch = join(app.path, 'refs/heads/main');
    leaveLock(branch, '', 0);

    const landing = forge.source.land(request);
    await forge.source.report({
      subject: { kind: 'change', change: request.change },
      text: 'a',
      marker: 'a',
    });
    app.setRefs({ 'refs/approved/main/fix': null });

    expect(await landing).toEqual(refused('withdrawn'));
    expect(existsSync(`${branch}.lock`)).toBe(true);
    expect(app.ref('refs/heads/main')).toBe(request.merge.base);
  });
});

test('a landing fails in passing while another program keeps a lock, and is made once that is gone', async () => {
  const { forge, app, request } = await ready();
  const branch = join(app.path, 'refs/heads/main');
  leaveLock(branch, '', -3600);

  // Each look at the clock takes ten seconds, so the wait for the lock soon runs out.
  let nowMs = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (nowMs += 10_000));
  const failure = await forge.source.land(request).catch(failureOf);
  clock.mockRestore();
  expect(failure).toMatchObject({ kind: 'passing', reason: expect.stringContaining('main.lock') });

  rmSync(`${branch}.lock`);
  expect(await forge.source.land(request)).toEqual({ outcome: 'merged', commit: request.merge.commit });
});

describe('a landing whose git was killed', () => {
  const REFS = ['refs/heads/main', 'refs/sluice/merged/1', 'refs/for/main/fix', 'refs/approved/main/fix'];

  /** Leaves what git leaves when it dies after this many of its four steps. */
  function interrupt({ app }: Forge, { merge }: Land, steps: number): void {
    for (const [step, ref] of REFS.entries()) {
      const path = join(app.path, ref);
      const isUpdate = step < 2;
      if (step >= steps || !isUpdate) leaveLock(path, isUpdate ? `${merge.commit}\n` : '');
      if (step < steps && !isUpdate) rmSync(path);
      if (step < steps && isUpdate) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, `${merge.commit}\n`);
      }
    }
    for (const name of ['HEAD', 'packed-refs']) leaveLock(join(app.path, name));
  }

  test.each([0, 1, 2, 3, 4])('after %i steps is finished by the next delivery', async (steps) => {
    const { forge, app, request } = await ready();
    await forge.restart(() => interrupt(forge, request, steps));

    expect(await forge.source.land(request)).toEqual({ outcome: 'merged', commit: request.merge.commit });
    expect(await forge.events(2)).toEqual(MERGED);
    expect(app.git('for-each-ref', 'refs/for', 'refs/approved')).toBe('');

    const next = await forge.approved('fix', { again: '1' });
    expect((await forge.source.land(await forge.tested(next))).outcome).toBe('merged');
  });

  test('after its marker is told of even if no delivery follows', async () => {
    const { forge, request } = await ready();
    await forge.restart(() => interrupt(forge, request, 2));

    expect(await forge.events(2)).toEqual(MERGED);
  });
});

describe('a busy gate', () => {
  const expected = (requests: Land[]) =>
    requests.flatMap(({ change }) => [`change-merged ${change.label} ${change.number},1`, MERGED[1]]);

  test('tells of each merge and its own move of the branch, in order', async () => {
    const forge = await Forge.started();
    const requests = await queue(forge, 40);

    const taken = forge.take(80);
    for (const request of requests) await forge.source.land(request);
    const notices = await taken;

    expect(notices.map(brief)).toEqual(expected(requests));
    expect(notices.flatMap((notice) => notice.newCommit ?? [])).toEqual(
      requests.map(({ merge }) => merge.commit),
    );
  });

  test('lands and reports each change once, however often its node is killed', async () => {
    const forge = await Forge.started();
    const requests = await queue(forge, 20);
    await forge.restart();

    for (const killAfter of [3, 8, 14, Infinity]) {
      const program = join(import.meta.dirname, '../../local/lander.ts');
      const node = spawn(process.execPath, [
        '--import',
        'tsx',
        program,
        forge.root,
        JSON.stringify(requests),
      ]);
      onTestFinished(() => void node.kill('SIGKILL'));
      const exited = once(node, 'exit');

      let lines = 0;
      for await (const outcome of createInterface(node.stdout)) {
        expect(outcome).toBe('merged');
        if (++lines === killAfter) node.kill('SIGKILL');
      }
      await exited;
    }

    expect(await forge.events(40)).toEqual(expected(requests));
    expect(forge.app.git('log', '--format=%N', '--notes=sluice', 'main').match(/^Passed\.$/gm)).toHaveLength(
      20,
    );
    expect(forge.app.git('fsck', '--strict', '--no-dangling')).toBe('');
  });
});
