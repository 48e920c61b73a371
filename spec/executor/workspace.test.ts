import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';

import { NO_COMMIT } from '../../model/change.ts';
import { TestRepository } from '../support/git.ts';
import { until } from '../support/wait.ts';
import { contextFor, createRig, jobProject, lines, refContext, script } from './rig.ts';
import { scratchFolder } from '../support/scratch.ts';

describe('the checkout of the project under test', () => {
  test('is clean, on its branch, with its history and tags, and origin is the state before the change', async () => {
    const rig = createRig();
    rig.app.git('tag', '-a', '-m', 'One', 'v1', 'main');
    const build = await rig.run({
      'run.sh': `set -e
        echo "\${PWD#"$SLUICE_SRC"/}"; git branch --show-current; git rev-parse HEAD origin/main
        git diff --name-only origin/main; git describe --abbrev=0; git status --short; git fsck --no-dangling`,
    });

    const { commit, base } = build.context.merge;
    expect(lines(build.printed())).toEqual(['local/org/app', 'main', commit, base, 'run.sh', 'v1']);
    expect(build.result).toBe('SUCCESS');
  });

  test('gives the job no way to alter the forge, and is removed afterwards', async () => {
    const rig = createRig();
    const vandal = `git commit -q --allow-empty -m mine && git tag mine && git repack -adq && echo worked
      git push -qf origin HEAD:main 2>/dev/null || echo refused
      git branch -m other; git gc -q --prune=now
      find .git -type f -exec sh -c 'chmod u+w "$@"; for file; do : > "$file"; done' sh {} +
      chmod -R a-w "$HOME"`;
    const build = await rig.plan({ 'run.sh': vandal });
    const state = () => [rig.app.git('for-each-ref'), readdirSync(rig.app.path, { recursive: true })];
    const before = state();

    await build.grant();
    await build.outcome();
    expect(lines(build.printed())).toEqual(['worked', 'refused']);
    expect(state()).toEqual(before);
    expect(rig.app.git('fsck', '--no-dangling')).toBe('');
    await until(() => readdirSync(join(rig.workDir, readdirSync(rig.workDir)[0])).length === 0);
  });

  test('is at the commit of the event for a branch or a tag, and at the default branch for a deletion', async () => {
    const rig = createRig();
    const first = rig.app.push({
      'run.sh': 'echo "$(git branch --show-current):$(git rev-parse HEAD):$ZUUL_REF"',
    });
    const tip = rig.app.push({ later: '1' });
    const printed = async (...update: [string, string, string]) =>
      (await rig.run({}, {}, { context: refContext(rig.app, ...update) })).printed();

    expect(await printed('refs/heads/main', NO_COMMIT, first)).toBe(`main:${first}:refs/heads/main\n`);
    expect(await printed('refs/tags/v1', NO_COMMIT, first)).toBe(`:${first}:refs/tags/v1\n`);
    expect(await printed('refs/heads/old', first, NO_COMMIT)).toBe(`main:${tip}:refs/heads/old\n`);
  });

  test('has an annotated tag whole, unless it has left the commit of the event', async () => {
    const rig = createRig();
    const tagged = rig.app.push({
      'run.sh': 'git cat-file -t v2; git rev-parse v2^{}; git describe --always',
    });
    const context = refContext(rig.app, 'refs/tags/v2', NO_COMMIT, tagged);
    const printed = async () => lines((await rig.run({}, {}, { context })).printed());

    rig.app.git('tag', '-a', '-m', 'Two', 'v2', tagged);
    expect(await printed()).toEqual(['tag', tagged, 'v2']);

    rig.app.git('tag', '-f', '-a', '-m', 'Moved', 'v2', rig.app.push({ later: '1' }));
    expect(await printed()).toEqual(['commit', tagged, tagged.slice(0, 7)]);
  });

  test('works on a branch whose name a shell would misread', async () => {
    const rig = createRig();
    const branch = '-$(id)/"é\'';
    rig.app.setRefs({ [`refs/heads/${branch}`]: rig.app.ref('main')! });
    const context = contextFor(
      rig.app,
      { 'run.sh': 'git branch --show-current; printenv ZUUL_BRANCH' },
      branch,
    );
    const build = await rig.run({}, { run: [script('run.sh', { branch })] }, { context });

    expect(lines(build.printed())).toEqual([branch, branch]);
  });
});

describe('other projects', () => {
  function withLibrary() {
    const rig = createRig();
    const lib = new TestRepository(rig.root, 'org/lib');
    lib.git('tag', 'v1', lib.push({ version: 'tagged\n' }));
    const ahead = lib.commit({ version: 'ahead\n' }, lib.push({ version: 'main\n' }));
    lib.push({ version: 'stable\n' }, 'stable');
    rig.app.setRefs({ 'refs/heads/stable': rig.app.ref('main')!, 'refs/heads/next': rig.app.ref('main')! });

    async function versionSeen(job, { branch = 'main', future = [] as object[] } = {}) {
      const context = contextFor(rig.app, { 'run.sh': 'cat "$SLUICE_SRC/local/org/lib/version"' }, branch);
      const more = { context: { ...context, future: [...context.future, ...future] } };
      return (await rig.run({}, { run: [script('run.sh', { branch })], ...job }, more)).printed().trim();
    }
    return {
      versionSeen,
      future: [{ connection: 'local', project: 'org/lib', branch: 'main', commit: ahead }],
    };
  }
  const requiring = (more = {}) => ({ requiredProjects: [jobProject('org/lib', more)] });

  test('are at their speculative state, and one that a change ahead touches need not be required', async () => {
    const { versionSeen, future } = withLibrary();

    expect(await versionSeen(requiring())).toBe('main');
    expect(await versionSeen(requiring(), { future })).toBe('ahead');
    expect(await versionSeen({}, { future })).toBe('ahead');
  });

  test('that are not required can be filtered out', async () => {
    const { versionSeen, future } = withLibrary();
    const library = [{ type: 'name', name: 'local/org/lib' }];

    expect(await versionSeen({ includedProjects: library }, { future })).toBe('ahead');
    expect(await versionSeen({ includedProjects: [{ type: 'change' }] }, { future })).toContain(
      'No such file',
    );
    expect(await versionSeen({ excludedProjects: library }, { future })).toContain('No such file');
    expect(await versionSeen({ excludedProjects: library, ...requiring() }, { future })).toBe('ahead');
  });

  test('lie where the workspace-scheme says, and may not overlap', async () => {
    const rig = createRig();
    new TestRepository(rig.root, 'other/app').push({ a: '1' });
    const run = (workspaceScheme, requiredProjects = []) =>
      rig.run({ 'run.sh': 'echo "${PWD#"$SLUICE_SRC"/}"' }, { workspaceScheme, requiredProjects });

    expect((await run('flat')).printed()).toBe('app\n');
    expect((await run('flat', [jobProject('other/app')])).detail).toContain('would overlap');
    expect((await run('unique', [jobProject('other/app')])).printed()).toBe('local/org/org%2Fapp\n');
  });

  test("follow the change's branch, else their default one", async () => {
    const { versionSeen } = withLibrary();

    expect(await versionSeen(requiring(), { branch: 'stable' })).toBe('stable');
    expect(await versionSeen(requiring(), { branch: 'next' })).toBe('main');
    expect(await versionSeen(requiring({ defaultBranch: 'stable' }), { branch: 'next' })).toBe('stable');
  });

  test("follow their own override-checkout, then the job's, where that exists", async () => {
    const { versionSeen } = withLibrary();
    const job = { overrideCheckout: 'stable' };

    expect(await versionSeen({ ...job, ...requiring({ overrideCheckout: 'v1' }) })).toBe('tagged');
    expect(await versionSeen({ ...job, ...requiring({ overrideCheckout: 'none' }) })).toBe('stable');
  });
});

describe('a script', () => {
  test('is run directly if it is executable, else with sh, and has no input', async () => {
    const files = {
      'a b/run': `#!${process.execPath}\nconsole.log(6 * 7)`,
      plain: 'cat; echo err > /dev/stderr; echo out',
    };
    const build = await createRig().run(files, { run: [script('a b/run'), script('plain')] });

    expect(lines(build.printed())).toEqual(['42', 'err', 'out']);
  });

  test('that is trusted comes from the tip, whatever the change does to it', async () => {
    const rig = createRig();
    rig.app.push({
      'pre.sh': 'echo old pre',
      'post.sh': '. "$(dirname "$0")/helper"; cat data',
      helper: 'echo old helper',
    });
    const files = {
      'pre.sh': 'echo new pre',
      'run.sh': 'echo "echo edited" > post.sh',
      helper: 'echo new',
      data: 'new data\n',
    };
    const build = await rig.run(files, {
      preRun: [script('pre.sh')],
      postRun: [script('post.sh', { trusted: true })],
    });

    expect(lines(build.printed())).toEqual(['new pre', 'old helper', 'new data']);
  });

  test('of another project is at its speculative state, unless it is trusted', async () => {
    const rig = createRig();
    const jobs = new TestRepository(rig.root, 'org/jobs');
    const commit = jobs.commit({ 'run.sh': 'echo ahead' }, jobs.push({ 'run.sh': 'echo tip' }, 'ci'));
    jobs.push({ 'run.sh': 'echo another branch' });

    const own = contextFor(rig.app, {});
    const context = {
      ...own,
      future: [...own.future, { connection: 'local', project: 'org/jobs', branch: 'ci', commit }],
    };
    const run = [false, true].map((trusted) =>
      script('run.sh', { project: jobProject('org/jobs'), branch: 'ci', trusted }),
    );

    expect(lines((await rig.run({}, { run }, { context })).printed())).toEqual(['ahead', 'tip']);
  });

  test('is not run if a playbook of the job has no Ansible, and the error says how to get it', async () => {
    const path = scratchFolder();
    for (const name of ['git', 'rm'])
      symlinkSync(
        execFileSync('sh', ['-c', `command -v ${name}`])
          .toString()
          .trim(),
        join(path, name),
      );
    const rig = createRig();
    const planned = await rig.plan(
      { 'run.sh': 'echo ran', 'play.yaml': '[]' },
      { postRun: [script('play')] },
    );

    vi.stubEnv('PATH', path);
    await planned.grant();
    const outcome = await planned.outcome().finally(() => vi.unstubAllEnvs());

    expect(outcome).toMatchObject({ result: 'ERROR', detail: expect.stringContaining('pipx install') });
    expect(planned.printed()).toBe('');
  });

  test.each([
    [{ run: [script('missing.yaml')] }, 'There is no playbook missing.yaml of org/app'],
    [{ postRun: [script('missing.sh')] }, 'There is no script missing.sh of org/app in the branch main'],
    [{ run: [script('run.sh', { trusted: true })] }, 'Merge it first'],
    [{ run: [script('link')] }, 'leads out of its repository'],
    [{ run: [script(`${'../'.repeat(20)}bin/sh`)] }, 'leads out of its repository'],
    [{ run: [script('run.sh', { branch: 'gone' })] }, 'which no longer exists'],
    [{ run: [] }, 'has nothing to run'],
  ])('that cannot be run is an error before anything runs: %#', async (job, reason) => {
    const rig = createRig();
    const files = {
      'run.sh': `touch '${rig.folder}/ran'`,
      link: { symlink: '/bin/sh' },
    };
    const build = await rig.run(files, { preRun: [script('run.sh')], ...job });

    expect(build).toMatchObject({ result: 'ERROR', detail: expect.stringContaining(reason) });
    expect(build.output()).toContain(reason);
    expect(existsSync(join(rig.folder, 'ran'))).toBe(false);
  });

  test('whose required project is out of sight does not run, and is to be waited for', async () => {
    const rig = createRig();
    const files = { 'run.sh': `touch '${rig.folder}/ran'` };
    const build = await rig.run(files, { requiredProjects: [jobProject('org/none')] });

    const reason = expect.stringContaining('org/none has no repository');
    expect(build).toMatchObject({ result: 'ABORTED', fault: { kind: 'passing', reason } });
    expect(build.output()).toEqual(reason);
    expect(existsSync(join(rig.folder, 'ran'))).toBe(false);
  });
});
