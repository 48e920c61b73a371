import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { recheckRef } from '../../git/refs/change-refs.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { TestRepository } from '../support/git.ts';
import { until } from '../support/wait.ts';
import { Forge } from './forge.ts';

describe('a change', () => {
  test('that is pushed is described in full', async () => {
    const forge = await Forge.started();
    const other = new TestRepository(join(forge.root, '..'), 'clone');
    other.git('fetch', '--quiet', forge.app.path, 'main:main');
    const message = 'Fix login\n\nDepends-On: org/lib#api\ndepends-on:org/lib#api\nNot Depends-On: this';
    const commit = other.commit({ a: '1' }, 'refs/heads/main', message);
    other.git('push', '--quiet', forge.app.path, `${commit}:refs/for/main/fix-login`);

    const id = { connection: 'local', project: 'org/app', number: 1, commit };
    expect(await forge.take(1)).toEqual([
      {
        ...id,
        kind: 'change',
        type: 'change-proposed',
        facts: { branch: 'main' },
        change: {
          ...id,
          branch: 'main',
          patchset: 1,
          ref: 'refs/for/main/fix-login',
          state: 'open',
          label: 'org/app#fix-login',
          subject: 'Fix login',
          author: 'Author',
          dependsOn: ['org/lib#api'],
          ancestors: [],
          builtOn: [forge.app.ref('main')],
          facts: { approved: false, open: true, merged: false },
        },
      },
    ]);
  });

  test('is approved while both refs name the same commit', async () => {
    const forge = await Forge.started();
    const { app } = forge;

    app.propose('fix', { a: '1' });
    expect(await forge.events(1)).toEqual(['change-proposed org/app#fix 1,1']);
    app.approve('fix');
    expect(await forge.events(1)).toEqual(['change-approved org/app#fix 1,1']);
    app.setRefs({ 'refs/approved/main/fix': null });
    expect(await forge.events(1)).toEqual(['change-unapproved org/app#fix 1,1']);

    const next = app.commit({ a: '2' }, 'refs/heads/main');
    app.setRefs({ 'refs/approved/main/fix': next });
    expect(await forge.events(0)).toEqual([]);
    app.setRefs({ 'refs/for/main/fix': next });
    expect(await forge.events(2)).toEqual([
      'change-proposed org/app#fix 1,2',
      'change-approved org/app#fix 1,2',
    ]);
  });

  test('that is force-pushed loses its approval', async () => {
    const forge = await Forge.started();
    await forge.approved('fix');
    forge.app.propose('fix', { a: 'unreviewed' });

    expect(await forge.take(1)).toMatchObject([{ change: { patchset: 2, facts: { approved: false } } }]);
    expect(await forge.events(0)).toEqual([]);
  });

  test('that is abandoned never gives its number to another', async () => {
    const forge = await Forge.started();
    const { commit } = await forge.approved('fix');

    forge.app.setRefs({ 'refs/for/main/fix': null, 'refs/approved/main/fix': null });
    expect(await forge.take(1)).toMatchObject([
      { type: 'change-abandoned', change: { state: 'abandoned', facts: { open: false, approved: false } } },
    ]);
    await forge.restart(() => forge.app.setRefs({ 'refs/for/main/fix': commit }));
    expect(await forge.events(1)).toEqual(['change-proposed org/app#fix 2,1']);
  });

  test('is abandoned with its branch', async () => {
    const forge = await Forge.started();
    forge.app.push({ a: '1' }, 'old');
    forge.app.propose('fix', { a: '2' }, { branch: 'old' });
    await forge.take(2);

    forge.app.setRefs({ 'refs/heads/old': null });
    expect(await forge.events(2)).toEqual(['ref-updated refs/heads/old', 'change-abandoned org/app#fix 1,1']);
  });

  test('has its events again, once, for each recheck, whose ref then goes', async () => {
    const forge = await Forge.started();
    const { commit } = await forge.approved('a/fix');
    const ref = recheckRef('nonce', { branch: 'main', name: 'a/fix' });
    forge.app.setRefs({ [ref]: commit });

    await forge.peek();
    expect(forge.app.ref(ref)).toBe(commit);
    expect(await forge.events(2)).toEqual([
      'change-proposed org/app#a/fix 1,1',
      'change-approved org/app#a/fix 1,1',
    ]);

    await until(() => forge.app.ref(ref) === undefined);
    expect(await forge.events(0)).toEqual([]);
    expect([...forge.position.keys()].filter((key) => key.includes('recheck'))).toEqual([]);
  });
});

test('a look-up finds the open changes of a name, with those that they name', async () => {
  const forge = await Forge.started();
  forge.app.propose('a#1', { a: '1' }, { message: 'A\n\nDepends-On: local/org/app#b' });
  forge.app.propose('b', { b: '1' });
  await forge.take(2);

  const found = await forge.source.lookUp!([
    'org/app#a#1',
    'org/app#none',
    'org/none#b',
    'https://example.org',
  ]);
  expect(found.map(({ label }) => label)).toEqual(['org/app#a#1', 'org/app#b']);
});

describe('the ancestors of a change', () => {
  async function ancestorsOf(forge: Forge, commit: string) {
    forge.app.setRefs({ [`refs/for/main/${commit}`]: commit });
    return (await forge.take(1)).at(-1).change.ancestors;
  }

  test('are the 25 nearest that its branch lacks', async () => {
    const forge = new Forge();
    const plans = Array.from({ length: 30 }, (_, n) => ({ parents: [n ? `:${n}` : 'refs/heads/main'] }));
    const stack = forge.app.commits(plans);
    forge.app.setRefs({ 'refs/heads/main': forge.app.commit({ moved: 'on' }, stack[1]) });

    expect(await ancestorsOf(forge, stack[29])).toEqual(stack.slice(4, 29).reverse());
    expect(await ancestorsOf(forge, stack[4])).toEqual([stack[3], stack[2]]);
    expect(await ancestorsOf(forge, stack[2])).toEqual([]);
    expect(await ancestorsOf(forge, stack[1])).toEqual([]);
  });

  test('include both sides of a merge, and nothing of the branch', async () => {
    const forge = new Forge();
    const old = forge.app.ref('refs/heads/main')!;
    const tip = forge.app.push({ moved: 'on' });
    const [left, right, merge] = forge.app.commits([
      { parents: [old] },
      { parents: [tip] },
      { parents: [':1', ':2'] },
    ]);

    expect(await ancestorsOf(forge, merge)).toEqual([left, right]);
  });
});

describe('branches and tags', () => {
  test('tell of their creation, move and deletion, and an annotated tag names its commit', async () => {
    const forge = await Forge.started();
    const first = forge.app.ref('refs/heads/main');
    const second = forge.app.push({ a: '1' });
    expect(await forge.take(1)).toMatchObject([
      { type: 'ref-updated', oldCommit: first, newCommit: second, facts: { ref: 'refs/heads/main' } },
    ]);

    forge.app.git('tag', '-a', '-m', 'Release', 'v1', second);
    expect(await forge.take(1)).toMatchObject([
      { ref: 'refs/tags/v1', oldCommit: NO_COMMIT, newCommit: second },
    ]);
    forge.app.git('tag', '-d', 'v1');
    expect(await forge.take(1)).toMatchObject([
      { ref: 'refs/tags/v1', oldCommit: second, newCommit: NO_COMMIT },
    ]);
  });

  test('and changes say nothing when git packs them, and go on being followed', async () => {
    const forge = await Forge.started();
    await forge.approved('fix');
    forge.app.git('gc', '--quiet');
    expect(await forge.events(0)).toEqual([]);

    forge.app.setRefs({ 'refs/for/main/fix': null });
    expect(await forge.events(1)).toEqual(['change-abandoned org/app#fix 1,1']);
  });
});
