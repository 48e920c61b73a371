import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { checkGit } from '../../git/process/command.ts';
import { decodeName, encodeName, isRefName } from '../../git/refs/names.ts';
import { ObjectTooLargeError } from '../../git/objects/object.ts';
import { Repository } from '../../git/repository.ts';
import { UserError } from '../../model/faults/errors.ts';
import { git, TestRepository } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';

function open(real = new TestRepository(scratchFolder())) {
  const repository = Repository.open(real.path);
  onTestFinished(() => repository.close());
  return { real, repository };
}

describe('the check for git', () => {
  function withGit(banner: string | undefined) {
    const folder = scratchFolder();
    if (banner) writeFileSync(join(folder, 'git'), `#!/bin/sh\necho '${banner}'\n`, { mode: 0o755 });
    vi.stubEnv('PATH', folder);
    onTestFinished(() => void vi.unstubAllEnvs());
    return checkGit().catch((error) => error);
  }

  test.each(['git version 2.39.0', 'git version 2.100.1 (Apple Git-1)', 'git version 3.0.0'])(
    'accepts %s',
    async (banner) => expect(await withGit(banner)).toBeUndefined(),
  );

  test.each([
    [undefined, 'found none'],
    ['git version 2.38.5', 'it says "git version 2.38.5"'],
    ['git version 1.99.0', 'too old'],
  ])('names the remedy for %s', async (banner, cause) => {
    const error = await withGit(banner);

    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toContain(cause);
    expect(error.message).toContain('Install git 2.39 or later');
  });
});

describe.each(['loose', 'packed'])('a repository that is %s', (storage) => {
  test('gives files byte for byte, and follows no link', async () => {
    const { real, repository } = open();
    const large = Buffer.alloc(3 * 2 ** 20, 'é\r');
    const commit = real.push({ 'a/b': Buffer.from([0, 255]), large, link: { symlink: 'a/b' } });
    if (storage === 'packed') real.git('gc', '--quiet');

    expect(await repository.file(commit, 'a/b')).toEqual(Buffer.from([0, 255]));
    await expect(repository.file(commit, 'large', 1000)).rejects.toThrow(ObjectTooLargeError);
    expect((await repository.file(commit, 'large'))?.equals(large)).toBe(true);
    for (const path of ['link', 'a', 'a/b/c', '../a'])
      expect(await repository.file(commit, path)).toBeUndefined();
  });

  test('lists the refs that git lists', () => {
    const { real, repository } = open();
    const commit = real.push({ a: '1' });
    real.setRefs(
      Object.fromEntries(['a', 'a-b', 'b/c', 'b0', 'é'].map((name) => [`refs/heads/${name}`, commit])),
    );
    real.git('tag', '-a', '-m', 'Tag', 'v1', commit);
    if (storage === 'packed') real.git('pack-refs', '--all');
    const moved = real.push({ a: '2' }, 'a');

    const listed = real.git('for-each-ref', '--format=%(refname) %(objectname)').split('\n');
    expect([...repository.refs()].map((entry) => entry.join(' ')).sort()).toEqual(listed.sort());
    expect(['a', 'b', 'b0'].map((name) => repository.ref(`refs/heads/${name}`))).toEqual([
      moved,
      undefined,
      commit,
    ]);
  });
});

describe('a repository', () => {
  test('makes all the edits of a transaction, or none', async () => {
    const { real, repository } = open();
    const [first, second] = [real.push({ a: '1' }), real.push({ a: '2' })];
    const edits = (from: string) => [
      { ref: 'refs/heads/new', from: undefined, to: first },
      { ref: 'refs/heads/main', from, to: first },
    ];

    expect(await repository.updateRefs(edits(first))).toBe(false);
    expect([real.ref('new'), real.ref('main')]).toEqual([undefined, second]);
    expect(await repository.updateRefs(edits(second))).toBe(true);
    expect([real.ref('new'), real.ref('main')]).toEqual([first, first]);
  });

  test('runs none of its own hooks', async () => {
    const { real, repository } = open();
    const commit = real.push({ a: '1' });
    mkdirSync(join(real.path, 'hooks'));
    writeFileSync(join(real.path, 'hooks/reference-transaction'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });

    expect(await repository.updateRefs([{ ref: 'refs/heads/new', from: undefined, to: commit }])).toBe(true);
  });

  test('is served when there are more of them than git processes', async () => {
    const root = scratchFolder();
    const updates = Array.from({ length: 20 }, async (_, n) => {
      const { real, repository } = open(new TestRepository(root, `p${n}`));
      const id = await repository.writeBlob(Buffer.from('text'));
      await repository.updateRefs([{ ref: 'refs/tags/t', from: undefined, to: id }]);
      return readFileSync(join(real.path, 'refs/tags/t'), 'utf8') === `${id}\n`;
    });
    expect(await Promise.all(updates)).toEqual(Array(20).fill(true));
  });

  test('that is shared with a group gets objects that the group can use', async () => {
    const { real, repository } = open();
    real.git('config', 'core.sharedRepository', 'group');
    const id = await repository.writeBlob(Buffer.from('text'));

    expect(real.git('cat-file', 'blob', id)).toBe('text');
    expect(statSync(join(real.path, 'objects', id.slice(0, 2))).mode & 0o2070).toBe(0o2070);
  });

  test('that cannot be read says why', () => {
    const folder = scratchFolder();
    expect(() => Repository.open(folder)).toThrow(/is not a git repository/);

    git(folder, ['init', '--quiet', '--bare', '--object-format=sha256']);
    expect(() => Repository.open(folder)).toThrow(/SHA-256/);
  });
});

describe('names of refs', () => {
  test('are allowed where git allows them', () => {
    const folder = scratchFolder();
    const allows = (name: string) => {
      try {
        return git(folder, ['check-ref-format', name]) === '';
      } catch {
        return false;
      }
    };
    const names = [
      'a',
      'a.',
      '.a',
      'a..b',
      'a.lock',
      'a.lock/b',
      'a.locks',
      'a./b',
      'a//b',
      'a/',
      '@',
      'a@{',
      'a b',
      'a\\b',
      'a]',
      '../x',
    ];

    for (const name of names)
      expect(isRefName(`refs/heads/${name}`), name).toBe(allows(`refs/heads/${name}`));
  });

  test('keep their bytes, whatever those are', () => {
    const bytes = fc.uint8Array().map((array) => Buffer.from(array.filter((byte) => byte !== 0x5c)));
    fc.assert(
      fc.property(bytes, (name) => encodeName(decodeName(name)).equals(name)),
      { seed: 1, numRuns: 500 },
    );
    expect(decodeName(Buffer.from([0x63, 0xc3, 0xa9, 0xe9]))).toBe('cé\\xE9');
  });
});
