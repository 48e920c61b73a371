import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { ALL_MERGE_MODES } from '../../drivers/schema.ts';
import { NO_COMMIT } from '../../model/change.ts';
import { changeOf, Forge, TIME_MS } from '../local/forge.ts';

/** A branch that has moved on since a change of two commits began. */
function diverged() {
  const forge = new Forge();
  const { app } = forge;
  const [fork, tip, first, second] = app.commits([
    { files: { shared: '1\n2\n3\n4\n5\n6\n' }, parents: ['refs/heads/main'] },
    { files: { shared: 'ONE\n2\n3\n4\n5\n6\n' }, parents: [':1'] },
    { files: { 'lib/a': 'a\n' }, parents: [':1'], message: 'First' },
    { files: { shared: '1\n2\n3\n4\n5\nSIX\n' }, parents: [':3'], message: 'Second' },
  ]);
  app.setRefs({ 'refs/heads/main': tip });

  const log = (commit: string, format: string) =>
    app.git('log', '--first-parent', `--format=${format}`, `${tip}..${commit}`).split('\n');
  return { forge, app, fork, tip, first, second, log };
}

describe.each(ALL_MERGE_MODES)('the mode %s', (mode) => {
  test('gives both sides their edits, moves no ref, and gives the same commit on another merger', async () => {
    const { forge, app, tip, second } = diverged();
    const refs = app.git('for-each-ref');
    const answer = await forge.speculate(changeOf(second), { mode });
    const { commit } = answer.merge;

    const tree = app.git('rev-parse', `${commit}^{tree}`);
    const merge = { connection: 'local', project: 'org/app', branch: 'main', base: tip, commit, tree };
    expect(answer).toEqual({ type: 'speculated', generation: 3, merge, files: ['lib/a', 'shared'] });
    expect(app.git('show', `${commit}:shared`)).toBe('ONE\n2\n3\n4\n5\nSIX');
    expect(app.git('show', '-s', '--format=%cn %ct', commit)).toBe(`Sluice ${TIME_MS / 1000}`);
    expect(app.git('for-each-ref')).toBe(refs);
    expect(app.git('fsck', '--strict', '--no-dangling')).toBe('');

    expect(await diverged().forge.speculate(changeOf(second), { mode })).toEqual(answer);
  });

  test('names the paths that conflict with a change ahead', async () => {
    const { forge, app, fork, second } = diverged();
    const ahead = await forge.speculate(changeOf(second), { mode });
    const rival = app.commit({ 'lib/a': 'other\n', shared: '1\n2\n3\n4\n5\nsix!\n', fine: '1' }, fork);

    expect(await forge.speculate(changeOf(rival), { mode, base: ahead.merge.commit })).toEqual({
      type: 'conflicted',
      generation: 3,
      base: ahead.merge.commit,
      reason: 'Conflict in lib/a, shared.',
    });
    expect((await forge.speculate(changeOf(rival), { mode })).type).toBe('speculated');
  });

  test('leaves the base as it is for a change that it already contains', async () => {
    const { forge, fork, tip, second } = diverged();
    expect(await forge.speculate(changeOf(fork), { mode })).toMatchObject({
      merge: { commit: tip },
      files: [],
    });

    const base = (await forge.speculate(changeOf(second), { mode })).merge.commit;
    expect(await forge.speculate(changeOf(second), { mode, base })).toMatchObject({
      merge: { commit: base },
    });
  });

  test('takes a stack one change at a time', async () => {
    const { forge, app, first, second } = diverged();
    const lower = await forge.speculate(changeOf(first), { mode });
    const upper = await forge.speculate(changeOf(second), { mode, base: lower.merge.commit });

    expect(upper.files).toEqual(['shared']);
    expect(app.git('rev-parse', `${upper.merge.commit}^`)).toBe(lower.merge.commit);
  });
});

describe('the history that a mode makes', () => {
  test('merge: a merge commit, or the change itself where the branch has not moved', async () => {
    const { forge, fork, tip, second, log } = diverged();

    expect(log((await forge.speculate(changeOf(second))).merge.commit, '%P %s')).toEqual([
      `${tip} ${second} Merge "Second"`,
    ]);
    expect((await forge.speculate(changeOf(second), { base: fork })).merge.commit).toBe(second);
  });

  test("squash-merge: one commit by the change's author, with all its messages", async () => {
    const { forge, tip, second, log } = diverged();
    const { commit } = (await forge.speculate(changeOf(second), { mode: 'squash-merge' })).merge;

    expect(log(commit, '%P %an %B')).toEqual([`${tip} Author First`, '', 'Second', '']);
  });

  test.each([
    ['cherry-pick', false],
    ['rebase', true],
  ] as const)('%s: a commit for each, and those in place are kept: %s', async (mode, kept) => {
    const { forge, fork, second, log } = diverged();

    expect(log((await forge.speculate(changeOf(second), { mode })).merge.commit, '%an %s')).toEqual([
      'Author Second',
      'Author First',
    ]);
    expect((await forge.speculate(changeOf(second), { mode, base: fork })).merge.commit === second).toBe(
      kept,
    );
  });

  test('rebase: a merge of the branch into the change is dropped', async () => {
    const { forge, app, tip, first, log } = diverged();
    const files = { shared: 'ONE\n2\n3\n4\n5\n6\n' };
    const [merge] = app.commits([{ files, parents: [first, tip], message: 'Merge main' }]);

    expect(log((await forge.speculate(changeOf(merge), { mode: 'rebase' })).merge.commit, '%P %s')).toEqual([
      `${tip} First`,
    ]);
  });

  test.each(['cherry-pick', 'rebase', 'squash-merge'] as const)(
    '%s: a change may edit or remove what the one below it added',
    async (mode) => {
      const { forge, app, first } = diverged();
      const base = (await forge.speculate(changeOf(first), { mode })).merge.commit;
      const upper = app.commit({ 'lib/a': 'edited\n' }, first, 'Upper');
      const { commit } = (await forge.speculate(changeOf(upper), { mode, base })).merge;

      expect(app.git('show', `${commit}:lib/a`)).toBe('edited');
      expect(app.git('log', '--format=%B', `${base}..${commit}`).trim()).toBe('Upper');

      const remover = changeOf(app.commit({ 'lib/a': null }, upper));
      const { merge } = await forge.speculate(remover, { mode, base: commit });
      expect(app.paths(merge.commit)).toEqual(['README', 'shared']);
    },
  );
});

describe('the merger', () => {
  test('says what to do about a missing branch and an unrelated history', async () => {
    const forge = new Forge();
    const unrelated = forge.app.commit({ a: '1' });

    expect(await forge.speculate(changeOf(unrelated, { branch: 'gone' }))).toMatchObject({
      type: 'conflicted',
      base: NO_COMMIT,
      reason: expect.stringContaining('has no branch gone'),
    });
    expect((await forge.speculate(changeOf(unrelated))).reason).toContain('shares no history');
  });

  test('sends a long list of files as a blob, and names only the first of many conflicts', async () => {
    const forge = new Forge();
    const paths = Array.from({ length: 300 }, (_, n) => `folder/file-${100 + n}`);
    const filled = (text: string) => Object.fromEntries(paths.map((path) => [path, text]));
    const change = changeOf(forge.app.commit(filled('a'), 'refs/heads/main'));

    expect(await forge.blobs.get((await forge.speculate(change)).files.blob)).toEqual(paths);
    forge.app.push(filled('b'));
    expect((await forge.speculate(change)).reason).toMatch(/file-119 and 280 more files\.$/);
  });

  test('fails, and does not call it a conflict, when a commit is missing', async () => {
    const forge = new Forge();
    const lost = forge.app.commit({ a: '1' }, 'refs/heads/main');
    rmSync(join(forge.app.path, 'objects', lost.slice(0, 2), lost.slice(2)));

    await expect(forge.speculate(changeOf(lost))).rejects.toThrow(lost);
  });
});
