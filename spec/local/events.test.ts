import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { recheckRef } from '../../drivers/local/refs.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { git, TestRepository } from '../support/git.ts';
import { until } from '../support/wait.ts';
import { brief, Forge } from './forge.ts';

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

describe('a start', () => {
  test('the very first time tells of open changes, and of no branch or tag', async () => {
    const forge = new Forge();
    forge.app.git('tag', 'v1', 'main');
    forge.app.propose('fix', { a: '1' });
    forge.app.approve('fix');

    expect(await forge.events(2)).toEqual([
      'change-proposed org/app#fix 1,1',
      'change-approved org/app#fix 1,1',
    ]);
  });

  test('tells what moved meanwhile, in natural order', async () => {
    const forge = await Forge.started();
    await forge.restart(() => {
      for (const name of ['fix-10', 'fix-2', 'fix-1']) forge.app.propose(name, { a: name });
      forge.app.push({ b: '1' });
    });

    expect(await forge.events(4)).toEqual([
      'ref-updated refs/heads/main',
      'change-proposed org/app#fix-1 1,1',
      'change-proposed org/app#fix-2 2,1',
      'change-proposed org/app#fix-10 3,1',
    ]);
  });

  test('with a thousand changes tells of each once, in answers that fit a message', async () => {
    const forge = new Forge();
    const commit = forge.app.commit({ a: '1' }, 'refs/heads/main');
    const numbers = Array.from({ length: 1000 }, (_, n) => n + 1);
    const lines = numbers.map((n) => `${commit} refs/for/main/c${n}\n`);
    writeFileSync(join(forge.app.path, 'packed-refs'), lines.join(''));

    const events: string[] = [];
    while (events.length < 1000) {
      const notices = await forge.poll();
      expect(JSON.stringify(notices).length).toBeLessThan(250_000);
      events.push(...notices.map(brief));
    }
    expect(events).toEqual(numbers.map((n) => `change-proposed org/app#c${n} ${n},1`));
    expect(await forge.events(0)).toEqual([]);
  });

  test('refuses a position of a later format', async () => {
    const forge = new Forge();
    forge.position.set('format', '2');
    await expect(forge.poll()).rejects.toThrow(/has format 2.*Run the release/);
  });
});

describe('the driver', () => {
  test('tells news again until the position shows that it was stored', async () => {
    const forge = await Forge.started();
    forge.app.propose('fix', { a: '1' });
    const lost = await forge.peek();

    expect(lost.notices).toHaveLength(1);
    expect(await forge.peek()).toEqual(lost);
  });

  test('finds pushes by scanning when nothing can be watched, and names the remedy once', async () => {
    const watchFolder = () => {
      throw Object.assign(new Error('No more watches.'), { code: 'ENOSPC' });
    };
    const forge = await Forge.started({ watchFolder });
    forge.app.propose('fix', { a: '1' });

    expect((await forge.take(1)).map(brief)).toEqual(['change-proposed org/app#fix 1,1']);
    expect(forge.warnings).toEqual([expect.stringContaining('fs.inotify.max_user_watches')]);
  });

  test.each(['new/team/lib', 'org/.github', 'with space'])('finds the new project %s', async (project) => {
    const forge = await Forge.started();
    const added = new TestRepository(forge.root, project);
    added.push({ a: '1' });
    added.propose('fix', { a: '2' });

    expect((await forge.events(2)).sort()).toEqual([
      `change-proposed ${project}#fix 1,1`,
      'ref-updated refs/heads/main',
    ]);
  });

  test('warns of a ref that is no change, and goes on', async () => {
    const forge = await Forge.started();
    const blob = git(forge.app.path, ['hash-object', '-w', '--stdin'], 'text');
    forge.app.setRefs({ 'refs/for/nowhere/fix': forge.app.ref('main')!, 'refs/for/main/blob': blob });
    forge.app.propose('good', { a: '1' });

    expect(await forge.events(1)).toEqual(['change-proposed org/app#good 1,1']);
    expect(forge.warnings.sort()).toEqual([
      expect.stringMatching(/refs\/for\/main\/blob .* is not a commit/),
      expect.stringMatching(/refs\/for\/nowhere\/fix .* names no branch/),
    ]);
  });

  test('lets a damaged repository stop no other, and use up no number', async () => {
    const forge = new Forge();
    const broken = new TestRepository(forge.root, 'org/broken');
    broken.push({ a: '1' });
    const lost = broken.commit({ a: '2' }, 'refs/heads/main');
    broken.setRefs({ 'refs/for/main/a': broken.commit({ a: '3' }, lost) });
    rmSync(join(broken.path, 'objects', lost.slice(0, 2), lost.slice(2)));
    forge.app.propose('good', { a: '1' });

    expect(await forge.events(1)).toEqual(['change-proposed org/app#good 1,1']);
    expect(forge.warnings).toEqual([expect.stringContaining('in org/broken cannot be read')]);
  });

  test('does not take a root that is missing for the end of every change', async () => {
    const forge = await Forge.started();
    await forge.approved('fix');
    await forge.restart(() => renameSync(forge.root, `${forge.root}.away`));

    const polled = forge.poll();
    await until(() => forge.warnings.length > 0);
    renameSync(`${forge.root}.away`, forge.root);
    forge.app.push({ a: '1' });

    expect((await polled).map(brief)).toEqual(['ref-updated refs/heads/main']);
    expect(forge.warnings).toEqual([expect.stringContaining('is not a folder')]);
  });

  test.each(['org/missing', '../outside', 'org/../../outside'])('has no project %s', async (project) => {
    const forge = new Forge();
    mkdirSync(join(forge.root, 'org'), { recursive: true });
    new TestRepository(join(forge.root, '..'), 'outside');

    await expect(forge.source.tip(project, 'main')).rejects.toThrow(/has no repository.*git init --bare/);
  });
});
