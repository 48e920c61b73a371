import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';

import { programsNamed } from '../../../workers/executor/processes/find-program.ts';
import { bestWrapper, openWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { lines, script } from '../../executor/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { processesWith, sandboxRig, trusted } from './rig.ts';

const visible = (paths: string[]) => `for path in ${paths.join(' ')}; do [ ! -s $path ] || echo $path; done`;

test("a job sees its workspace and the system's programs, and no other build, key or process", async () => {
  const rig = sandboxRig();
  const other = await rig.start({ 'run.sh': 'echo up; sleep 1000' });
  await until(() => other.printed());

  const hidden = [
    join(rig.folder, 'id'),
    other.file('job-output.txt'),
    rig.workspaceOf(other),
    '/etc/shadow',
  ];
  const build = await rig.run({
    'run.sh': `${visible([...hidden, join(rig.app.path, 'HEAD')])}
      grep -l sleep /proc/[0-9]*/comm; grep CapEff /proc/self/status
      git log -1 --format=%s origin/main >/dev/null && node -p 1+1`,
  });
  expect(lines(build.printed())).toEqual(['CapEff:\t0000000000000000', '2']);
});

test('a job can alter neither the objects that it borrows nor a trusted script', async () => {
  const rig = sandboxRig();
  rig.config.push({ 'post.sh': 'echo trusted' });
  const attempts = [
    '"$(cat .git/objects/info/alternates)/x"',
    '"$HOME/../trusted/0/post.sh"',
    '"$SLUICE_VARS"',
    '/usr/x',
  ];

  const build = await rig.run(
    {
      'run.sh': `for path in ${attempts.join(' ')}; do (echo evil > $path) 2>/dev/null && echo wrote $path; done; true`,
    },
    { postRun: [trusted('post.sh')] },
  );
  expect(build.printed()).toBe('trusted\n');
});

test("the site's paths are shown by trust, and its own files stay hidden below them", async () => {
  const folder = scratchFolder();
  const [tools, cache, keys] = ['tools', 'cache', 'keys'].map((name) => join(folder, name));
  for (const path of [join(tools, 'state'), cache, keys]) mkdirSync(path, { recursive: true });
  const files = ['tools/go', 'tools/site.conf', 'tools/state/address', 'keys/upload'].map((name) =>
    join(folder, name),
  );
  for (const file of files) writeFileSync(file, 'x');

  const rig = sandboxRig(
    {
      untrustedPaths: { readOnly: [tools], writable: [cache] },
      trustedPaths: { readOnly: [keys], writable: [] },
    },
    { wrapper: openWrapper('bubblewrap', [files[1], join(tools, 'state')]) },
  );
  rig.config.push({ 'post.sh': visible(files) });
  const build = await rig.run(
    { 'run.sh': `${visible(files)}; touch ${cache}/made; ! touch ${tools}/made 2>/dev/null` },
    { postRun: [trusted('post.sh')] },
  );

  expect([build.result, ...lines(build.printed())]).toEqual(['SUCCESS', files[0], files[3]]);
  expect(readdirSync(cache)).toEqual(['made']);
});

test('a script has its own secret alone, and only while it runs', async () => {
  const rig = sandboxRig();
  rig.config.push({
    'pre.sh': 'grep -c "hunter""22" "$SLUICE_VARS"; grep token "$SLUICE_VARS" | tee "$TMPDIR/copy"',
  });

  const build = await rig.run(
    { 'run.sh': 'grep -rls "hunter""22" "$HOME/.." /dev/shm /tmp /proc/[0-9]*/environ; true' },
    {
      preRun: [trusted('pre.sh', { secrets: [{ variable: 'site', secret: 's' }] })],
      secrets: await rig.secret('s', 'hunter22'),
    },
  );
  expect(lines(build.printed()).map((line) => line.trim())).toEqual(['1', '"token": "***"']);
});

test('a job that prints a secret is stopped if its secret-exposure is "fail"', async () => {
  const rig = sandboxRig();
  const run = [script('run.sh', { secrets: [{ variable: 'site', secret: 's' }] })];
  const job = { run, secrets: await rig.secret('s', 'hunter22'), secretExposure: 'fail' };

  const build = await rig.run({ 'run.sh': 'printf hunt; sleep 0.1; echo er22; sleep 1000' }, job);
  expect([build.result, build.printed()]).toEqual(['FAILURE', '***\n']);
});

test.for(['cancel', 'timeout'])(
  'a %s lets the step end well, and leaves no process or file',
  async (kind) => {
    const rig = sandboxRig();
    const nap = `sleep ${kind.length}123`;
    const build = await rig.start(
      { 'run.sh': `trap 'echo bye; exit 1' TERM; env -i setsid ${nap} & echo up; wait` },
      { timeoutSeconds: kind === 'timeout' ? 2 : 1000 },
    );
    await until(() => build.printed() && processesWith(nap).length > 0);
    const workspace = rig.workspaceOf(build);
    if (kind === 'cancel') await build.cancel();

    expect((await build.outcome()).result).toBe(kind === 'cancel' ? 'ABORTED' : 'TIMED_OUT');
    expect(build.printed()).toBe('up\nbye\n');
    expect(processesWith(nap)).toEqual([]);
    await until(() => !existsSync(workspace));
  },
);

test('a server that one step leaves running serves the next', async () => {
  const build = await sandboxRig().run(
    { 'pre.sh': 'mkfifo ~/pipe; echo served > ~/pipe &', 'run.sh': 'cat ~/pipe' },
    { preRun: [script('pre.sh')] },
  );
  expect(build.printed()).toBe('served\n');
});

test('a post-review job can use its project key, and cannot read it', async () => {
  const rig = sandboxRig();
  const key = await rig.keystore.publicKey({
    kind: 'project-ssh',
    project: { connection: 'local', project: 'org/app' },
  });
  const files = { 'run.sh': 'ssh-add -L 2>/dev/null | cut -d" " -f1,2' };

  const unreviewed = await rig.run(files);
  const reviewed = await rig.run({}, {}, { context: { ...unreviewed.context, postReview: true } });
  expect([unreviewed.printed(), reviewed.printed()]).toEqual(['', key]);
  expect(readFileSync(reviewed.file('job-output.txt'), 'utf8')).not.toContain('PRIVATE');
});

test('the sandbox is found to work with nothing but bwrap on PATH, and not without it', () => {
  const bin = scratchFolder();
  const [bwrap] = programsNamed('bwrap', process.env.PATH);
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('PATH', bin);
  expect(bestWrapper()).toBe('nullwrap');

  symlinkSync(bwrap, join(bin, 'bwrap'));
  expect(bestWrapper()).toBe('bubblewrap');
});
