import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { git, TestRepository } from '../../support/git.ts';
import { runInProcess as sluice } from '../../support/in-process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { commit, startSluice } from '../../cli/support.ts';

/** A project, and a clone of it that has one new commit on the branch `fix`. */
function setUp() {
  const root = scratchFolder();
  const forge = new TestRepository(root);
  forge.setRefs({ 'refs/heads/stable/1.0+x': forge.push({ a: '1' }) });

  const work = join(root, 'work');
  git(root, ['clone', '--quiet', forge.path, work]);
  git(work, ['switch', '--quiet', '--create', 'fix']);
  const head = commit(work, { a: '2' }, 'Fix it');

  const refs = () => {
    const lines = forge.git('for-each-ref', '--format=%(refname) %(objectname)').split('\n');
    return Object.fromEntries(
      lines.filter((line) => !line.startsWith('refs/heads/')).map((line) => line.split(' ')),
    );
  };
  return { root, forge, work, head, refs, run: (...args: string[]) => sluice(work, ...args) };
}

test('a change is proposed, approved, rechecked and abandoned with no arguments', async () => {
  const { run, head, refs, forge } = setUp();

  expect((await run('propose')).stdout).toBe(`Proposed fix for main: ${head.slice(0, 10)} "Fix it"\n`);
  expect(refs()).toEqual({ 'refs/for/main/fix': head });

  await run('approve');
  expect(refs()).toEqual({ 'refs/for/main/fix': head, 'refs/approved/main/fix': head });

  await run('recheck');
  await run('recheck');
  const rechecks = Object.entries(refs()).filter(([ref]) => /^refs\/recheck\/[^/]+\/main\/fix$/.test(ref));
  expect(rechecks.map(([, id]) => id)).toEqual([head, head]);

  await run('abandon');
  expect(forge.git('for-each-ref', 'refs/for', 'refs/approved')).toBe('');
});

test.each(['a/b/c', '-f', `$(x)'"&;|#{}@`, 'naïve\u00a0', 'main/x'])('%j works as a name', async (name) => {
  const { run, head, refs } = setUp();

  await run('propose', '--approve', '--branch', 'stable/1.0+x', '--', name);
  expect(refs()).toEqual({
    [`refs/for/stable/1.0+x/${name}`]: head,
    [`refs/approved/stable/1.0+x/${name}`]: head,
  });

  // The command that it prints to undo this must survive a shell.
  const { stdout } = await run('abandon', '--', name);
  const lastWord = execFileSync('sh', ['-c', `sluice() { printf %s "$7"; }; ${stdout.split('\n')[1]}`]);
  expect(refs()).toEqual({});
  expect(lastWord.toString()).toBe(name);
});

describe('propose', () => {
  test('leaves an old approval behind, and warns of edits that are not committed', async () => {
    const { run, work, head, refs } = setUp();
    await run('propose', '--approve');
    git(work, ['commit', '--quiet', '--amend', '--message', 'Fix it better']);
    writeFileSync(join(work, 'a'), 'not committed');

    const { stdout, stderr } = await run('propose');
    expect(stdout).toMatch(/new patchset of fix[^]*needs a new one/);
    expect(stderr).toContain('uncommitted');
    expect(refs()).toEqual({
      'refs/for/main/fix': git(work, ['rev-parse', 'HEAD']),
      'refs/approved/main/fix': head,
    });
  });

  test('prefers a remote named sluice, and aims at the branch that is tracked', async () => {
    const { run, root, work, forge, head, refs } = setUp();
    const other = join(root, 'other.git');
    git(root, ['clone', '--quiet', '--bare', forge.path, other]);
    git(work, ['remote', 'add', 'sluice', other]);
    git(work, ['branch', '--set-upstream-to', 'origin/stable/1.0+x']);

    await run('propose');
    expect(git(other, ['rev-parse', 'refs/for/stable/1.0+x/fix'])).toBe(head);
    expect(refs()).toEqual({});
  });

  test.each([
    [['a b'], 2, /does not allow the name/],
    [['--branch', 'mian'], 1, /no branch "mian".*main, stable\/1.0\+x/],
    [['--commit', 'main'], 1, /main already has/],
    [['--commit', 'nothing'], 1, /no commit "nothing"/],
    [['taken/more'], 1, /beside the open change "taken"/],
    [['--remote', 'nowhere'], 1, /Cannot read the remote "nowhere"/],
  ])('%j is refused', async (args, code, message) => {
    const { run, forge, refs } = setUp();
    const taken = forge.propose('taken', { b: '1' });

    expect(await run('propose', ...args)).toEqual({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(refs()).toEqual({ 'refs/for/main/taken': taken });
  });

  test('needs a name on the target branch, and approve then finds the change by its commit', async () => {
    const { run, work, head, refs } = setUp();
    git(work, ['switch', '--quiet', '-C', 'main']);

    expect(await run('propose')).toMatchObject({ code: 2, stderr: expect.stringContaining('propose NAME') });
    await run('propose', 'named');
    await run('approve');
    expect(refs()['refs/approved/main/named']).toBe(head);
  });

  test('says so when there is no repository, or no git', async () => {
    const folder = scratchFolder();

    expect((await sluice(folder, 'propose')).stderr).toContain('Run this in a clone');
    expect((await startSluice(folder, ['propose'], { PATH: folder }).ended).stderr).toContain('needs git');
  });
});

describe('approve', () => {
  test("fetches someone else's change", async () => {
    const { run, forge, refs } = setUp();
    const theirs = forge.propose('theirs', { b: '1' });

    expect((await run('approve', 'theirs')).stdout).toContain('"Change theirs"');
    expect(refs()['refs/approved/main/theirs']).toBe(theirs);
  });

  test('refuses a commit other than the one that was reviewed', async () => {
    const { run, forge, head, refs } = setUp();
    const swapped = forge.propose('fix', { b: 'not reviewed' });

    for (const args of [[], ['fix', '--commit', head]]) {
      expect(await run('approve', ...args)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('nothing was approved'),
      });
    }
    expect(refs()).toEqual({ 'refs/for/main/fix': swapped });
  });

  test('asks which when a name fits several changes or none', async () => {
    const { run, forge, refs } = setUp();
    forge.propose('both', { b: '1' });
    forge.propose('both', { b: '2' }, { branch: 'stable/1.0+x' });

    expect((await run('approve', 'both')).stderr).toMatch(/Several changes fit.*--branch/);
    expect((await run('approve', 'btoh')).stderr).toMatch(/is named "btoh".*both \(for main\)/);

    await run('approve', 'both', '--branch', 'main');
    expect(Object.keys(refs()).filter((ref) => ref.includes('approved'))).toEqual([
      'refs/approved/main/both',
    ]);
  });
});

test('abandon keeps a copy of the commit', async () => {
  const { run, forge, work } = setUp();
  const theirs = forge.propose('theirs', { b: '1' });

  await run('abandon', 'theirs');
  expect(git(work, ['cat-file', '-t', theirs])).toBe('commit');
});
