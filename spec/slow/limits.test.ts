/** Input far past each limit is refused by a process that has little memory and little processor time. */
import { spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeSite, projectWith, reportOn, submit } from '../e2e/rig.ts';
import { GIT_ENV } from '../support/git.ts';
import { PROGRAM } from '../support/site.ts';

const HEAP = '--max-old-space-size=200';
/** The kernel counts these, so a busy machine does not use them up. */
const PROCESSOR_SECONDS = 20;

const lines = (count: number, line: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => `${line(n)}\n`).join('');
const jobWith = (keys: string) => `- job:\n    name: test\n    ${keys}\n`;

/** Ten to the twelfth values, in twelve lines. */
const ALIASES = `a0: &a0 x\n${lines(12, (n) => `a${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(10)}]`)}`;
const indented = (text: string) => text.replace(/^/gm, '      ');

function checkUnderCaps(site, args = ['check']) {
  const command = [process.execPath, HEAP, PROGRAM, ...args, '-c', site.file];
  const { status, stderr } = spawnSync(
    'sh',
    ['-c', `ulimit -t ${PROCESSOR_SECONDS}; exec "$@"`, 'sh', ...command],
    {
      env: GIT_ENV,
      encoding: 'utf8',
    },
  );

  expect(status, stderr.slice(0, 2000)).toBe(1);
  expect(stderr.length).toBeLessThan(1_000_000);
  return stderr;
}

test.each([
  ['a huge file', () => ({ 'zuul.yaml': '#'.repeat(50 * 2 ** 20) }), /4 MiB/],
  ['deep nesting', () => ({ 'zuul.yaml': jobWith(`vars: {a: ${'['.repeat(1_000_000)}`) }), /64/],
  ['aliases that multiply', () => ({ 'zuul.yaml': jobWith(`vars:\n${indented(ALIASES)}`) }), /16 MiB/],
  ['a huge pattern', () => ({ 'zuul.yaml': jobWith(`files: '${'(a|b)*'.repeat(100_000)}'`) }), /8192/],
  [
    'a branch with too much in it',
    () => Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`zuul.d/${n}.yaml`, '#'.repeat(2 ** 21)])),
    /16 MiB of configuration/,
  ],
  [
    'a branch with too many files',
    () => Object.fromEntries(Array.from({ length: 11_000 }, (_, n) => [`zuul.d/${n % 100}/${n}.yaml`, '[]'])),
    /more than 10000 entries/,
  ],
])('configuration with %s', (_, files, refusal) => {
  expect(checkUnderCaps(makeSite(() => ({ projects: { app: files() } })))).toMatch(refusal);
});

test('a job with a long line of ancestors', () => {
  const jobs = lines(2000, (n) => `- job: {name: j${n}, parent: ${n > 0 ? `j${n - 1}` : 'base'}}`);
  const site = makeSite(() => ({
    projects: { app: { 'zuul.yaml': `${jobs}- project: {gate: {jobs: [j1999]}}` } },
  }));

  expect(checkUnderCaps(site, ['freeze', '--pipeline', 'gate', '--project', 'app'])).toMatch(
    /100 or more ancestors/,
  );
});

test.each([
  ['a huge site file', 'sluice.conf', () => '#'.repeat(50 * 2 ** 20), /1 MiB/],
  [
    'values that multiply',
    'sluice.conf',
    () =>
      `[statsd]\nserver=127.0.0.1\nv0=${'x'.repeat(1000)}\n${lines(8, (n) => `v${n + 1}=${`%(v${n})s`.repeat(20)}`)}prefix=%(v8)s\n`,
    /longer than 1048576/,
  ],
  ['a huge tenant file', 'main.yaml', () => ' '.repeat(50 * 2 ** 20), /4 MiB/],
])('a site with %s', (_, name, text, refusal) => {
  const site = makeSite(() => ({ projects: { app: projectWith('true') } }));
  appendFileSync(join(site.folder, name), text());

  expect(checkUnderCaps(site)).toMatch(refusal);
});

test('a node with little memory outlasts a flood of output, of returned data and of dependencies', async () => {
  const flood = 'head -c 100000000 /dev/zero; head -c 300000000 /dev/zero >"$SLUICE_RETURN"';
  const site = makeSite(() => ({ projects: { app: projectWith(`if [ -e flood ]; then ${flood}; fi`) } }));
  await site.launch([], [HEAP]).ready;
  const app = site.repo('app');

  expect(await reportOn(app, submit(app, 'flood', { flood: '' }))).toContain('more than 262144 bytes');

  const message = `Wordy\n\n${lines(20_000, (n) => `Depends-On: https://example.org/${n}`)}`;
  expect(await reportOn(app, submit(app, 'wordy', { wordy: '' }, { message }))).toContain('test: SUCCESS');
});
