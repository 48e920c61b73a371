/** Each result is compared with what `git merge` and `git cherry-pick` give in a work tree. */
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

import { mergeDisjoint } from '../../../git/merge-trees.ts';
import { changeOf, Forge } from '../../local/forge.ts';
import { git, type Files } from '../../support/git.ts';

const latin1 = (text: string) => Buffer.from(text, 'latin1');
const text = (first: string, last: string) =>
  [first, ...'bcdefghijk', last].map((line) => `line ${line}\n`).join('');

const CASES: [name: string, merges: boolean, base: Files, ours: Files, theirs: Files][] = [
  [
    'Latin-1',
    true,
    { f: latin1(text('é', 'ü')) },
    { f: latin1(text('è', 'ü')) },
    { f: latin1(text('é', 'ß')) },
  ],
  ['lone CRs', true, { f: text('a\rb', 'y\rz') }, { f: text('A\rb', 'y\rz') }, { f: text('a\rb', 'y\rZ\r') }],
  ['edits between lone CRs', false, { f: 'a\rb\rc\rd\re' }, { f: 'A\rb\rc\rd\re' }, { f: 'a\rb\rc\rd\rE' }],
  ['a binary file on one side', true, { f: '\0a', g: '1' }, { g: '2' }, { f: latin1('\0\xff') }],
  ['a binary file on both', false, { f: text('\0', 'z') }, { f: text('\0a', 'z') }, { f: text('\0', 'Z') }],
  [
    'our rename, their edit',
    true,
    { f: text('a', 'z') },
    { f: null, 'd/g': text('a', 'z') },
    { f: text('a', 'Z') },
  ],
  [
    'our edit, their rename',
    true,
    { f: text('a', 'z') },
    { f: text('A', 'z') },
    { f: null, g: text('a', 'z') },
  ],
  [
    'two renames',
    false,
    { f: text('a', 'z') },
    { f: null, g: text('a', 'z') },
    { f: null, h: text('a', 'z') },
  ],
  [
    'a file in a renamed folder',
    false,
    { 'd/f': text('a', 'z') },
    { 'd/f': null, 'e/f': text('a', 'z') },
    { 'd/g': '1' },
  ],
  ['an edit and a deletion', false, { f: '1' }, { f: null }, { f: '2' }],
  ['a file and a folder', false, {}, { d: '1' }, { 'd/f': '2' }],
  ['a folder that both empty', true, { 'd/f': '1', 'd/g': '2' }, { 'd/f': null }, { 'd/g': null }],
  ['a mode and an edit', true, { f: text('a', 'z') }, { f: `#!\n${text('a', 'z')}` }, { f: text('a', 'Z') }],
  ['a link on both sides', false, { l: { symlink: 'a' } }, { l: { symlink: 'b' } }, { l: { symlink: 'c' } }],
  [
    'merge=union',
    true,
    { 'd/.gitattributes': 'f merge=union\n', 'd/f': 'a\n' },
    { 'd/f': 'a\nb\n' },
    { 'd/f': 'a\nc\n' },
  ],
  [
    'a binary attribute',
    false,
    { '.gitattributes': 'f binary\n', f: text('a', 'z') },
    { f: text('A', 'z') },
    { f: text('a', 'Z') },
  ],
];

function sides(base: Files, ours: Files, theirs: Files) {
  const forge = new Forge();
  const [, tip, commit] = forge.app.commits([
    { files: base, parents: ['refs/heads/main'] },
    { files: ours, parents: [':1'] },
    { files: theirs, parents: [':1'] },
  ]);
  forge.app.setRefs({ 'refs/heads/main': tip });

  const clone = join(forge.root, '../clone');
  forge.app.git('clone', '--quiet', '--shared', '--template=', '.', clone);

  /** The tree, or nothing for a conflict. */
  function native(...command: string[]): string | undefined {
    git(clone, ['reset', '--quiet', '--hard', tip]);
    try {
      git(clone, [...command, commit]);
    } catch {
      return undefined;
    }
    return git(clone, ['rev-parse', 'HEAD^{tree}']);
  }
  return { native, sluice: async (mode) => (await forge.speculate(changeOf(commit), { mode })).merge?.tree };
}

describe('as in git', () => {
  test.each(CASES)('%s (merges: %s)', async (_, merges, base, ours, theirs) => {
    const { native, sluice } = sides(base, ours, theirs);
    const expected = native('merge', '--no-edit');

    expect(expected !== undefined).toBe(merges);
    expect(await sluice('merge')).toBe(expected);
    expect(await sluice('squash-merge')).toBe(expected);
    expect(await sluice('cherry-pick')).toBe(native('cherry-pick'));
  });

  test.each(CASES.filter(([name]) => /rename|Latin/.test(name) && name !== 'two renames'))(
    'merge-resolve knows no renames: %s',
    async (_, __, base, ours, theirs) => {
      const { native, sluice } = sides(base, ours, theirs);
      expect(await sluice('merge-resolve')).toBe(native('merge', '--no-edit', '--strategy=resolve'));
    },
  );
});

test('whatever merges without git is the tree that git makes of it', async () => {
  const forge = new Forge();
  const path = fc.constantFrom('a', 'a.b', 'a-', 'a/x', 'a/y', 'a/z/1', 'a/z/2', 'b', 'b/x', 'b/y', 'é');
  const content = fc.constantFrom(null, null, text('a', 'z'), text('A', 'z'), 'other', '#!script');
  const files = (maxKeys: number) => fc.dictionary(path, content, { minKeys: 1, maxKeys });
  const samples = fc.sample(fc.tuple(files(8), files(3), files(3)), { seed: 7, numRuns: 400 });

  const commits = forge.app.commits(
    samples.flatMap(([base, ours, theirs], n) => [
      { files: base, message: `Base ${n}` },
      { files: ours, parents: [`:${3 * n + 1}`] },
      { files: theirs, parents: [`:${3 * n + 1}`] },
    ]),
  );

  const repository = await forge.source.repository('org/app');
  const merged: { pair: string; tree: string }[] = [];
  for (let at = 0; at < commits.length; at += 3) {
    const ids = commits.slice(at, at + 3);
    const [base, ours, theirs] = await Promise.all(ids.map(async (id) => (await repository.commit(id)).tree));
    const tree = await mergeDisjoint(repository, { base, ours, theirs });
    if (tree !== undefined) merged.push({ pair: `${ids[1]} ${ids[2]}\n`, tree });
  }

  const answers = git(forge.app.path, ['merge-tree', '--stdin'], merged.map(({ pair }) => pair).join(''));
  expect(merged.length).toBeGreaterThan(200);
  expect(answers.split('\0\0').slice(0, -1)).toEqual(merged.map(({ tree }) => `1\0${tree}`));
});
