import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { UserError } from '../../../model/faults/errors.ts';
import { bestWrapper, openWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { contextFor, createRig, EXECUTOR, isAlive, jobOf, pidsIn, script } from '../../executor/rig.ts';

/** Starts a child, a grandchild, one deaf to SIGTERM, and on Linux three that leave the process group. */
const FORKS = [
  'sleep 600 & echo pid=$!',
  '(sleep 600 & echo pid=$!)',
  `sh -c 'trap "" TERM; echo pid=$$; exec sleep 600' &`,
  ...(process.platform === 'linux'
    ? [
        `setsid sh -c 'echo pid=$$; exec sleep 600' &`,
        `setsid sh -c 'echo pid=$$; exec sleep 600 >/dev/null 2>&1' &`,
        `timeout 600 sh -c 'echo pid=$$; exec sleep 600' &`,
      ]
    : []),
];
const FORKING = `${FORKS.join('\n')}\necho pid=$$\n`;

async function forked(output: () => string): Promise<number[]> {
  await until(() => pidsIn(output()).length > FORKS.length);
  const pids = pidsIn(output());
  expect(pids.filter(isAlive)).toEqual(pids);
  return pids;
}

describe('no process of a job is left', () => {
  test('after it has passed', async () => {
    const rig = createRig();
    const build = await rig.start({
      'run.sh': `${FORKING}until [ -e '${rig.folder}/go' ]; do sleep 0.02; done`,
    });
    const pids = await forked(build.output);
    writeFileSync(join(rig.folder, 'go'), '');

    expect((await build.outcome()).result).toBe('SUCCESS');
    expect(pids.filter(isAlive)).toEqual([]);
  });

  test('after a cancel, which first lets it tidy up, and touches no other job', async () => {
    const rig = createRig();
    const other = await rig.start({ 'run.sh': `${FORKING}wait` });
    const build = await rig.start({ 'run.sh': `trap 'echo tidied; exit' TERM\n${FORKING}wait` });
    const [others, pids] = [await forked(other.output), await forked(build.output)];
    await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(build.printed()).toContain('tidied');
    expect(pids.filter(isAlive)).toEqual([]);
    expect(others.filter(isAlive)).toEqual(others);
  });

  test('after a cancel that it ignores while it keeps forking', async () => {
    const rig = createRig({ limits: { graceMs: 50 } });
    const build = await rig.start({
      'run.sh': `trap '' TERM; while :; do sleep 600 & echo pid=$!; sleep 0.005; done`,
    });
    await until(() => pidsIn(build.output()).length > 5);
    await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(pidsIn(build.output()).filter(isAlive)).toEqual([]);
  });

  test('after it has signalled its own group, which is a failure only if that killed it', async () => {
    const rig = createRig();
    const tidy = await rig.run({ 'run.sh': `sleep 600 & echo pid=$!; trap '' TERM; kill 0; echo done` });
    const killed = await rig.run({ 'run.sh': 'sleep 600 & echo pid=$!; kill -KILL 0' });

    expect([tidy.result, killed.result]).toEqual(['SUCCESS', 'FAILURE']);
    expect(pidsIn(tidy.output()).map(isAlive)).toEqual([false]);
  });

  test('after the executor has closed, nor is its workspace', async () => {
    const rig = createRig();
    const files = { 'run.sh': `${FORKING}wait`, 'cleanup.sh': 'sleep 600' };
    const build = await rig.start(files, { cleanupRun: [script('cleanup.sh')] });
    const pids = await forked(build.output);
    await rig.executor.close();

    expect(rig.told).toMatchObject([{ type: 'attempt-ended', outcome: { result: 'ABORTED' } }]);
    expect(pids.filter(isAlive)).toEqual([]);
    expect(readdirSync(rig.workDir)).toEqual([]);
  });

  test('after its node is killed, and the next executor clears its workspace and nothing else', async () => {
    const folder = scratchFolder();
    const app = new TestRepository(join(folder, 'repos'));
    app.push({ README: 'Before\n' });
    const order = { folder, job: jobOf(), context: contextFor(app, { 'run.sh': `${FORKING}wait` }) };

    const program = join(import.meta.dirname, '../../executor/node.ts');
    const node = spawn(process.execPath, ['--import', 'tsx', program, JSON.stringify(order)], {
      stdio: 'inherit',
    });
    onTestFinished(() => void node.kill('SIGKILL'));
    const log = join(folder, 'logs/killed/job-output.txt');
    const pids = await forked(() => (existsSync(log) ? readFileSync(log, 'utf8') : ''));

    node.kill('SIGKILL');
    await once(node, 'exit');
    await until(() => !pids.some(isAlive));

    const workDir = join(folder, 'work');
    mkdirSync(join(workDir, 'mine'));
    expect(readdirSync(workDir)).toHaveLength(2);
    await createRig({}, folder).executor.close();
    expect(readdirSync(workDir)).toEqual(['mine']);
    expect(existsSync(log)).toBe(true);
  });
});

describe('a grant', () => {
  const counting = (folder: string) => ({ 'run.sh': `echo ran >> '${folder}/runs'` });

  test('that is delivered again, during or after its attempt, runs once', async () => {
    const rig = createRig();
    const build = await rig.plan(counting(rig.folder));
    const answers = await Promise.all([build.grant(), build.grant()]);
    await build.outcome();
    await rig.run({ 'run.sh': '' });
    await build.cancel();
    answers.push(await build.grant());
    await rig.executor.close();

    const started = { type: 'attempt-started', attempt: 'attempt1', logUrl: 'http://ci.test/attempt1/' };
    expect(answers).toEqual([started, started, started]);
    expect(readFileSync(join(rig.folder, 'runs'), 'utf8')).toBe('ran\n');
    expect(rig.told.filter(({ attempt }) => attempt === 'attempt1')).toHaveLength(1);
  });

  test.each(['before', 'just after'])('whose cancel comes %s it runs nothing, and ends', async (when) => {
    const rig = createRig();
    const build = await rig.plan(counting(rig.folder), { cleanupRun: [script('run.sh')] });
    if (when === 'before') expect(await build.cancel()).toBeUndefined();
    expect((await build.grant()).type).toBe('attempt-started');
    if (when !== 'before') await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(existsSync(join(rig.folder, 'runs'))).toBe(false);
  });

  test('is refused if it is for another incarnation, or the executor is closing', async () => {
    const rig = createRig();
    const stale = await rig.plan({}, {}, { executor: { ...EXECUTOR, incarnation: 'earlier' } });
    expect(await stale.grant()).toEqual({ type: 'attempt-refused', attempt: 'attempt1' });

    const late = await rig.plan({});
    await rig.executor.close();
    expect(await late.grant()).toEqual({ type: 'attempt-refused', attempt: 'attempt2' });
    expect(rig.told).toEqual([]);
  });

  test('whose job cannot be read is no result of the job', async () => {
    const build = await createRig().run({}, {}, { definition: 'blob-99' });
    expect(build).toMatchObject({
      result: 'ABORTED',
      fault: { kind: 'unclear', reason: 'The blob blob-99 is missing.' },
    });
  });

  test('whose end cannot be told does not keep the executor from closing', async () => {
    const rig = createRig({ limits: { graceMs: 10 } });
    const request = {
      type: 'run-attempt',
      attempt: 'a',
      executor: EXECUTOR,
      definition: 'none',
      context: { subject: { kind: 'ref', update: { project: 'app', ref: 'refs/heads/main' } } },
    };
    let notified = false;
    const notify = () => new Promise(() => (notified = true));

    await rig.executor.worker(request, {
      log: pino({ level: 'silent' }),
      signal: new AbortController().signal,
      notify,
      observe: () => undefined,
    });
    await until(() => notified);
    await expect(rig.executor.close()).resolves.toBeUndefined();
  });
});

describe('an executor does not start', () => {
  test('with a sandbox that it cannot provide, and names the choice', () => {
    vi.stubEnv('PATH', '/nowhere');
    onTestFinished(() => void vi.unstubAllEnvs());
    const start = () => openWrapper('bubblewrap');

    expect(start).toThrow(UserError);
    expect(start).toThrow(/not installed.*execution_wrapper=nullwrap.*no sandbox/);
    expect(bestWrapper()).toBe('nullwrap');
  });

  test('with a folder that it cannot write to', () => {
    expect(() => createRig({ logsDir: '/dev/null/logs' })).toThrow(
      /cannot keep its logs in \/dev\/null\/logs.*state_dir/,
    );
  });
});
