/** These tests need a cgroup that their user can change, with the controllers memory, cpu and pids. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';

import { RESOURCES } from '../../../model/builds/resources.ts';
import { usableGroupFor } from '../../../workers/executor/resources/delegation.ts';
import { LINUX } from '../../../workers/executor/resources/kernel.ts';
import { openWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { startSluice } from '../../cli/support.ts';
import { makeSite, reportOn, submit } from '../../e2e/rig.ts';
import { SETTINGS } from '../../executor/defaults.ts';
import { contextFor, createRig, isAlive, jobOf, lines, pidsIn, script } from '../../executor/rig.ts';
import { TestRepository } from '../../support/git.ts';
import { runInProcess } from '../../support/in-process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';

const MIB = 2 ** 20;
const ALL = { memoryBytes: 64 * MIB, cpus: 1, processes: 50 };

/** `dd` fills one buffer of this size. */
const fill = (mib: number) => `dd if=/dev/zero of=/dev/null bs=${mib}M count=1`;

function groupsOf(pid = process.pid): string[] {
  const parents = new Set(RESOURCES.map((resource) => usableGroupFor(LINUX, resource).folder));
  const isOfPid = (name: string) => new RegExp(`^sluice-build-\\d+-${pid}-`).test(name);
  return [...parents].flatMap((parent) =>
    LINUX.groupsIn(parent)
      .filter(isOfPid)
      .map((name) => join(parent, name)),
  );
}

describe.each(['bubblewrap', 'nullwrap'] as const)('with %s', (name) => {
  const rigWith = (resources = {}) =>
    createRig({
      wrapper: openWrapper(name),
      settings: { ...SETTINGS, resources: { defaults: {}, ceilings: {}, totals: {}, ...resources } },
    });

  test('a build within its limits passes, and one that fails by itself is not told of them', async () => {
    const build = await rigWith().run({ 'run.sh': `${fill(16)} && exit 3` }, { limits: ALL });

    expect(build.detail).toMatch(/exit status 3\.$/);
    expect(build.output()).toContain('The build is limited to 64M of memory, 1 processor, 50 processes.');
    expect(groupsOf()).toEqual([]);
  });

  test('the report names the limit on memory, and later steps still run', async () => {
    const files = { 'run.sh': fill(128), 'post.sh': 'echo collected' };
    const build = await rigWith().run(files, { limits: ALL, postRun: [script('post.sh')] });

    expect(build.result).toBe('FAILURE');
    expect(build.detail).toMatch(/status 137\. The build ran out of memory.* 64M of memory.*raise "memory"/);
    expect(build.printed()).toContain('collected');
  });

  test('the steps of a build share its limit on processes', async () => {
    const thirty = 'for n in $(seq 30); do sleep 1000 & done';
    const job = { limits: ALL, preRun: [script('pre.sh')] };
    const build = await rigWith().run({ 'pre.sh': thirty, 'run.sh': thirty }, job);

    expect(build.result).toBe('FAILURE');
    expect(build.detail).toMatch(/run\.sh.*could not start a process.* 50 processes/);
    expect(groupsOf()).toEqual([]);
  });

  test('a timeout names the limit on processors', async () => {
    const job = { limits: { cpus: 0.05 }, timeoutSeconds: 4 };
    const build = await rigWith().run({ 'run.sh': 'while :; do :; done' }, job);

    expect(build.result).toBe('TIMED_OUT');
    expect(build.detail).toMatch(/slowed down for about \d+ s: its limit is 0.05 processors/);
  });

  test("the site's ceiling binds a job that asks for more, and one that asks for nothing", async () => {
    const rig = rigWith({ ceilings: { memoryBytes: 32 * MIB } });
    const greedy = await rig.run({ 'run.sh': fill(48) }, { limits: ALL });
    const silent = await rig.run({ 'run.sh': fill(48) });

    expect(greedy.output()).toContain(
      "asks for 64M of memory, and gets 32M of memory, which is the site's max_memory",
    );
    for (const { detail } of [greedy, silent]) expect(detail).toMatch(/32M of memory.*raise max_memory/);
  });
});

test("a job without limits stays in the node's cgroup", async () => {
  const build = await createRig().run({ 'run.sh': 'cat /proc/self/cgroup' });

  expect(build.printed()).toBe(readFileSync('/proc/self/cgroup', 'utf8'));
  expect(build.output()).not.toContain('limit');
});

test('swap is closed to a build, and its supervisor is outside the group', async () => {
  const build = await createRig().start({ 'run.sh': 'echo pid=$$; exec sleep 1000' }, { limits: ALL });
  await until(() => build.printed());
  const valuesOf = (file: string) =>
    groupsOf().flatMap((group) => lines(LINUX.read(join(group, file)) ?? ''));

  expect(new Set(valuesOf('cgroup.procs').map(Number))).toEqual(new Set(pidsIn(build.printed())));
  if (usableGroupFor(LINUX, 'memoryBytes').version === 2) expect(valuesOf('memory.swap.max')).toContain('0');
  else expect(valuesOf('memory.memsw.limit_in_bytes')).toContain(String(ALL.memoryBytes));
});

test('the next start removes the groups of a node that was killed, with a process that hid from it', async () => {
  const folder = scratchFolder();
  const first = createRig({ workDir: join(folder, 'other') }, folder);
  const hiding = `setsid env -i /bin/sh -c 'echo pid=$$; exec sleep 100' & sleep 100`;
  const given = { folder, job: jobOf({ limits: ALL }), context: contextFor(first.app, { 'run.sh': hiding }) };
  const node = spawn(process.execPath, ['--import', 'tsx', 'spec/executor/node.ts', JSON.stringify(given)]);
  onTestFinished(() => void node.kill('SIGKILL'));

  const log = join(folder, 'logs/killed/job-output.txt');
  const hidden = await until(() => existsSync(log) && pidsIn(readFileSync(log, 'utf8'))[0]);
  await createRig().executor.close();
  expect(groupsOf(node.pid)).not.toEqual([]);

  node.kill('SIGKILL');
  await once(node, 'exit');
  await createRig().executor.close();
  expect(groupsOf(node.pid)).toEqual([]);
  expect(isAlive(hidden)).toBe(false);
});

const projectOf = (commands: string) => ({
  'zuul.yaml':
    '- job: {name: test, run: test.sh, limits: {memory: 64M}}\n- project: {gate: {jobs: [test]}}\n',
  'test.sh': commands,
});

test("a site places builds by its executor's offer, shows that, and reports the limit", async () => {
  const site = makeSite((folder) => ({
    settings: ['total_memory=100M', 'total_cpus=3'],
    projects: { app: projectOf(`until [ -e ${folder}/go ]; do sleep 0.02; done; ${fill(128)}`) },
  }));
  await site.start();
  const commits = ['a', 'b'].map((name) => submit(site.repo('app'), name, { [name]: '' }));

  const capacity = async () => (await site.request('/api/tenant/main/capacity')).json();
  await until(async () => (await capacity()).waiting.executors === 1);
  expect((await capacity()).executors).toMatchObject([
    { used: 1, offer: { memory_bytes: 100 * MIB, reserved_memory_bytes: 64 * MIB, cpus: 3 } },
  ]);
  expect((await site.sluice('nodes')).stdout).toContain('64M of 100M of memory and 0 of 3 processors');

  writeFileSync(join(site.folder, 'go'), '');
  for (const commit of commits)
    expect(await reportOn(site.repo('app'), commit)).toContain('ran out of memory');
});

test('"sluice run" enforces limits too', async () => {
  const folder = scratchFolder();
  const app = new TestRepository(folder);
  app.push(projectOf(fill(128)));
  execFileSync('git', ['clone', '-q', app.path, join(folder, 'checkout')]);

  const { code, stdout } = await startSluice(join(folder, 'checkout'), ['run', 'test']).ended;
  expect(code).toBe(137);
  expect(stdout).toContain('its limit is 64M of memory');
});

test('doctor finds that each limit can be enforced', async () => {
  const site = makeSite(() => ({ projects: {} }));
  const { stdout } = await runInProcess(site.folder, 'doctor', '-c', site.file);

  for (const key of ['memory', 'cpus', 'processes'])
    expect(stdout).toMatch(new RegExp(`^ok +limit on ${key}`, 'm'));
});
