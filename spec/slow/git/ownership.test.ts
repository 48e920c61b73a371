import { describe, expect, test } from 'vitest';

import { ALL_MERGE_MODES } from '../../../drivers/schema.ts';
import { speculate } from '../../../git/speculate.ts';
import { mergeChange } from '../../../workers/merger/merge-change.ts';
import { changeOf, Forge, TIME_MS, WORK_CONTEXT } from '../../local/forge.ts';
import { git } from '../../support/git.ts';

const REWRITING = ['squash-merge', 'cherry-pick', 'rebase'] as const;

/** `lower` adds `lib`, and `upper` adds `user` on top of it. The branch has moved on since. */
function stacked(mode) {
  const forge = new Forge();
  const { app } = forge;
  const fork = app.push({ pin: 'old\n' });
  const lower = app.commit({ lib: 'one\n' }, fork, 'Lower');
  const upper = app.commit({ user: 'one\n' }, lower, 'Upper');
  app.push({ moved: 'on\n' });

  const merge = (commit: string, builtOn?: string[], base?: string) =>
    forge.speculate(changeOf(commit, { builtOn }), { mode, base });
  async function land(commit: string, builtOn?: string[]) {
    const answer = await merge(commit, builtOn);
    expect(answer).toMatchObject({ type: 'speculated' });
    app.setRefs({ 'refs/heads/main': answer.merge.commit });
  }
  const file = (path: string) => app.git('show', `main:${path}`);
  return { forge, app, fork, lower, upper, merge, land, file };
}

const refusalOf = (commit: string) => ({
  type: 'conflicted',
  reason: expect.stringMatching(new RegExp(`built on the commit ${commit.slice(0, 10)} .*Rebase the change`)),
});

describe.each(ALL_MERGE_MODES)('in the mode %s, a change', (mode) => {
  test('merges on the change below it, and not without it or on its later patchset', async () => {
    const { app, fork, lower, upper, merge } = stacked(mode);
    const amended = app.commit({ lib: 'one\n' }, fork, 'Lower');
    const on = async (commit: string) => merge(upper, [lower], (await merge(commit, [fork])).merge.commit);

    expect(await on(lower)).toMatchObject({ files: ['user'] });
    expect(await on(amended)).toMatchObject(refusalOf(lower));
    expect(await merge(upper, [lower])).toMatchObject(refusalOf(lower));
  });

  test('is refused once its branch is forced back to below what it is built on', async () => {
    const { app, fork, lower, upper, merge, land } = stacked(mode);
    const dropped = app.ref('main')!;
    const change = app.commit({ new: '1' }, dropped);
    await land(lower, [fork]);
    app.setRefs({ 'refs/heads/main': fork });

    expect(await merge(change, [dropped])).toMatchObject(refusalOf(dropped));
    expect(await merge(upper, [lower])).toMatchObject(refusalOf(lower));
  });

  test('lands after the one below it, whose file another has edited since', async () => {
    const { app, fork, lower, upper, land, file } = stacked(mode);
    await land(lower, [fork]);
    app.push({ lib: 'two\n' });
    await land(upper, [lower]);

    expect([file('lib'), file('user')]).toEqual(['two', 'one']);
    expect(app.git('fsck', '--strict', '--no-dangling')).toBe('');
  });

  test('that was proposed after the one below it had landed does not bring back what was removed', async () => {
    const { app, fork, lower, upper, land } = stacked(mode);
    await land(lower, [fork]);
    app.push({ lib: null });
    await land(upper, [fork]);

    expect(app.paths('main')).toEqual(['README', 'moved', 'pin', 'user']);
  });

  test('that has merged its branch lands after the one below it', async () => {
    const { app, fork, lower, upper, land, file } = stacked(mode);
    await land(lower, [fork]);
    const seen = app.push({ lib: 'two\n' });
    const [merged] = app.commits([{ files: { user: 'one\n' }, parents: [seen, upper] }]);
    app.push({ lib: 'three\n' });
    await land(merged, [seen, lower]);

    expect([file('lib'), file('user')]).toEqual(['three', 'one']);
  });

  test('keeps an edit that was made in a merge commit, or is refused', async () => {
    const { app, fork, lower, merge } = stacked(mode);
    const tip = app.ref('main')!;
    const [merged] = app.commits([{ files: { moved: 'on\n', extra: 'kept\n' }, parents: [lower, tip] }]);
    const answer = await merge(merged, [fork, tip]);

    if (mode === 'rebase') expect(answer.reason).toContain('a rebase would lose what was edited in it');
    else expect(answer.files).toEqual(['extra', 'lib']);
  });

  test('may repeat an edit that its branch has had and reverted', async () => {
    const { app, fork, land, file } = stacked(mode);
    app.push({ pin: 'new\n' });
    app.push({ pin: 'old\n' });
    await land(app.commit({ more: '1' }, app.commit({ pin: 'new\n' }, fork)), [fork]);

    expect(file('pin')).toBe('new');
  });
});

describe('a squash', () => {
  test('keeps a fix that the change has made and taken back by itself', async () => {
    const { app, fork, land, file } = stacked('squash-merge');
    await land(app.commit({ pin: 'fixed\n' }, fork, 'Fix'), [fork]);
    const reverted = app.commit({ pin: 'old\n' }, app.commit({ pin: 'fixed\n' }, fork, 'Fix'), 'Revert');
    await land(app.commit({ new: '1' }, reverted), [fork]);

    expect([file('pin'), file('new')]).toEqual(['fixed', '1']);
  });

  test('is by the writer, and credits the others in its last paragraph', async () => {
    const { app, fork, land } = stacked('squash-merge');
    const commitBy = (author: string, parent: string, message: string, encoding = 'utf8') => {
      const tree = app.git('rev-parse', `${app.commit({ [message.slice(0, 3)]: '1' }, parent)}^{tree}`);
      const more = encoding === 'latin1' ? 'encoding ISO-8859-1\n' : '';
      const text = `tree ${tree}\nparent ${parent}\nauthor ${author} 1 +0000\ncommitter ${author} 1 +0000\n${more}\n${message}\n`;
      return git(app.path, ['hash-object', '-w', '-t', 'commit', '--stdin'], Buffer.from(text, encoding));
    };
    const written = commitBy('Writer <w@example.org>', fork, 'Add\n\nCo-authored-by: Pair <p@example.org>');
    const fixed = commitBy('Révieweur <r@example.org>', written, 'Fix\n\nSigned-off-by: R', 'latin1');
    await land(fixed, [fork]);

    expect(app.git('show', '-s', '--format=%an%n%(trailers)', 'main').trim().split('\n')).toEqual([
      'Writer',
      'Signed-off-by: R',
      'Co-authored-by: Révieweur <r@example.org>',
      'Co-authored-by: Pair <p@example.org>',
    ]);
  });
});

describe.each(REWRITING)('in the mode %s', (mode) => {
  test('a change that was reverted lands again when it is proposed again', async () => {
    const { app, fork, upper, land } = stacked(mode);
    await land(upper, [fork]);
    app.push({ lib: null, user: null });
    await land(upper, [fork]);

    expect(app.paths('main')).toEqual(expect.arrayContaining(['lib', 'user']));
  });

  test('a change lands on one that format 1 has landed, with no record', async () => {
    const { forge, app, lower, upper, land, file } = stacked(mode);
    const plan = { mode, base: app.ref('main')!, commit: lower, label: 'lower', timeMs: TIME_MS };
    app.setRefs({ 'refs/heads/main': await speculate(await forge.source.repository('org/app'), plan) });
    app.push({ lib: 'two\n' });
    await land(upper, [lower]);

    expect([file('lib'), file('user')]).toEqual(['two', 'one']);
  });
});

describe('a change', () => {
  test('that format 1 described is refused if it would add more than its listed ancestors', async () => {
    const { forge, lower, upper } = stacked('merge');
    const merge = (ancestors: string[]) => forge.speculate(changeOf(upper, { ancestors }));

    expect(await merge([lower])).toMatchObject({ files: ['lib', 'user'] });
    expect(await merge([])).toMatchObject(refusalOf(lower));
  });

  test('is tried with all that lies under it, where nothing merges', async () => {
    const { forge, lower, upper } = stacked('merge');
    const change = changeOf(upper, { builtOn: [lower] });

    expect(await forge.speculate(change, { isTrial: true })).toMatchObject({ files: ['lib', 'user'] });
  });

  test('may be bounded by a later commit of its branch than the one that it left from', async () => {
    const { app, fork, lower, merge } = stacked('merge');
    const reviewedAgainst = app.ref('main')!;
    expect(await merge(lower, [reviewedAgainst], fork)).toMatchObject({ files: ['lib'] });

    const before = app.git('rev-parse', `${fork}^`);
    expect(await merge(lower, [reviewedAgainst], before)).toMatchObject(refusalOf(fork));
    expect((await merge(lower, ['1'.repeat(40)])).reason).toContain('no longer exists');
  });
});

describe('at a forge that makes the commit itself', () => {
  function remote(mode, landedAs = async (): Promise<string | undefined> => undefined) {
    const stack = stacked(mode);
    const plans = new Map();
    const recipes = {
      read: async (id) => plans.get(id),
      write: async (id, plan) => void plans.set(id, plan),
    };
    const options = {
      sources: new Map([['local', { ...stack.forge.source, landsTestedCommit: false, landedAs }]]),
      blobs: stack.forge.blobs,
      recipes: new Map([['local', recipes]]),
    };
    const merge = (commit: string, builtOn: string[], base?: string, more = {}) => {
      const change = changeOf(commit, { builtOn, ...more });
      const request = { type: 'speculate', generation: 1, change, mode, base, timeMs: TIME_MS };
      return mergeChange(options, request, WORK_CONTEXT);
    };
    return { ...stack, plans, merge };
  }

  test.each(REWRITING)('%s takes a stack in the queue, as a node of format 1 does', async (mode) => {
    const { forge, fork, lower, upper, merge, plans } = remote(mode);
    const ahead = await merge(lower, [fork]);
    expect(await merge(upper, [lower], ahead.merge.commit)).toMatchObject({ files: ['user'] });

    const repository = await forge.source.repository('org/app');
    expect(plans.size).toBe(2);
    for (const [id, { landed, isFinal, ...plan }] of plans)
      expect(await speculate(repository, plan)).toBe(id);
  });

  test.each(ALL_MERGE_MODES)('%s takes a change on its commit behind a speculative one', async (mode) => {
    const { app, fork, lower, merge } = remote(mode);
    const speculative = (await merge(lower, [fork])).merge;
    const real = app.push({ lib: 'one\n' });
    const next = app.commit({ next: '1' }, real);
    expect(await merge(next, [real], speculative.commit)).toMatchObject({ files: ['next'] });

    app.setRefs({ 'refs/heads/main': speculative.base });
    expect(await merge(next, [real], speculative.commit)).toMatchObject(refusalOf(real));
  });

  test('the forge says what it has made of the change below', async () => {
    let copy: string | undefined = undefined;
    const { app, lower, upper, merge } = remote('rebase', async () => copy);
    const before = app.ref('main')!;
    const rebased = app.push({ lib: 'one\n' });
    expect(await merge(upper, [lower])).toMatchObject(refusalOf(lower));

    copy = rebased;
    expect(await merge(upper, [lower])).toMatchObject({ files: ['user'] });
    expect(await merge(upper, [lower], before)).toMatchObject(refusalOf(lower));
  });

  test('a commit that is picked alone needs nothing below it', async () => {
    const { lower, upper, merge } = remote('cherry-pick');
    expect(await merge(upper, [lower], undefined, { isOneCommit: true })).toMatchObject({ files: ['user'] });
  });
});

describe('a recipe of format 1', () => {
  // The ids are those that the first release gives.
  test.each([
    ['merge', '19d9b1c39e444dcff4e4c8e2b72198c6f62565df'],
    ['squash-merge', 'e126ad2ea9428239dbb16479780486cefe17641d'],
    ['cherry-pick', '04b86f9afd93ac62dc11d0502cb59a631732c2cd'],
    ['rebase', '04b86f9afd93ac62dc11d0502cb59a631732c2cd'],
  ] as const)('for %s gives the commit that it gave', async (mode, id) => {
    const { forge, app, upper } = stacked(mode);
    const commit = app.commit({ lib: null }, upper, 'Remove');
    const plan = { mode, base: app.push({ lib: 'one\n' }), commit, label: 'org/app#fix', timeMs: TIME_MS };

    expect(await speculate(await forge.source.repository('org/app'), plan)).toBe(id);
  });
});
