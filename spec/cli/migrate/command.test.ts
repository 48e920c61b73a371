import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runInProcess as sluice } from '../../support/in-process.ts';
import { CI, migrateFiles, projectWith } from './support.ts';

const WORKFLOW = `on: pull_request
permissions: read-all
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/setup-python@v5
        with: { python-version: 3.10 }
      - run: |
          echo café
          pytest
      - uses: acme/deploy@v1
`;

test('the jobs go to standard output, and what is left goes to standard error with its line', async () => {
  const { code, stdout, stderr } = await sluice(
    projectWith({ [CI]: WORKFLOW }),
    'migrate',
    '--github-actions',
  );

  expect(code).toBe(0);
  expect(stdout).toContain('name: app-test\n    container: python:3.10\n');
  expect(stdout).toContain(`# TODO ${CI}:2: "permissions" is left out.`);
  expect(stderr.split('\n')).toEqual([
    expect.stringContaining(`note: ${CI}:2: "permissions" is left out.`),
    expect.stringContaining(`to do: ${CI}:12: Sluice cannot run the action acme/deploy.`),
    'Made 1 job.',
    'These fail until you finish them: app-test.',
    '',
  ]);
});

test('it writes only a new file, and says when that hides other configuration', async () => {
  const folder = projectWith({ [CI]: WORKFLOW, 'zuul.d/jobs.yaml': '[]\n' });
  symlinkSync('elsewhere', join(folder, 'link'));
  const writeTo = (path) =>
    sluice(folder, 'migrate', '--github-actions', '--project', 'org/shop', '-o', path);

  for (const path of ['zuul.d/jobs.yaml', 'link'])
    expect(await writeTo(path)).toMatchObject({ code: 1, stderr: expect.stringContaining('it exists') });
  expect(readFileSync(join(folder, 'zuul.d/jobs.yaml'), 'utf8')).toBe('[]\n');
  expect(existsSync(join(folder, 'elsewhere'))).toBe(false);

  expect(await writeTo('zuul.d/ci/new.yaml')).toMatchObject({ code: 0, stdout: '' });
  expect(readFileSync(join(folder, 'zuul.d/ci/new.yaml'), 'utf8')).toContain('name: org-shop-test');
  expect((await writeTo('zuul.yaml')).stderr).toContain('only the first of zuul.yaml and zuul.d/');
});

test.for([
  ['a byte order mark', `\uFEFF${WORKFLOW}`],
  ['CRLF', WORKFLOW.replaceAll('\n', '\r\n')],
  ['UTF-16', Buffer.from(`\uFEFF${WORKFLOW}`, 'utf16le')],
  ['"on" in quotes', WORKFLOW.replace('on:', '"on":')],
] as const)('a file with %s gives the same jobs', async ([, content]) => {
  const { configuration } = await migrateFiles({ [CI]: WORKFLOW });
  expect((await migrateFiles({ [CI]: content })).configuration).toBe(configuration);
});

test.for([
  ['', 'This is no workflow'],
  ['<html></html>', 'This is no workflow'],
  ['jobs: [', 'not valid YAML'],
  [Buffer.from(WORKFLOW, 'latin1'), 'not UTF-8'],
  ['on: push', '"jobs" is missing'],
  ['on: push\njobs: {a: {steps: [{name: x}]}}', 'either "run" or "uses"'],
  ['on: push\njobs: {a: {needs: b, uses: x}}', 'no job "b"'],
  ['on: push\njobs: {a: {needs: b, uses: x}, b: {needs: a, uses: x}}', 'need each other'],
  ['on: push\ndefaults: {run: {working_directory: x}}\njobs: {a: {uses: x}}', 'working_directory'],
] as const)('a broken workflow is refused, and nothing is written: %#', async ([content, cause]) => {
  const folder = projectWith({ [CI]: content, '.github/workflows/good.yml': WORKFLOW });
  const { code, stderr } = await sluice(folder, 'migrate', '--github-actions', '-o', 'zuul.yaml');

  expect(code).toBe(1);
  expect(stderr).toMatch(/ci\.yml:\d+:\d+: error: /);
  expect(stderr).toContain(cause);
  expect(existsSync(join(folder, 'zuul.yaml'))).toBe(false);
});

test('jobs that are beyond a limit of Sluice are given out, with the error to mend', async () => {
  const env = Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`V${index}`, 'x']));
  const folder = projectWith({ [CI]: `env: ${JSON.stringify(env)}\n${WORKFLOW}` });
  const { code, stdout, stderr } = await sluice(folder, 'migrate', '--github-actions');

  expect(code).toBe(1);
  expect(stdout).toContain('V200: x');
  expect(stderr).toMatch(/does not load yet.*at most 200 entries/s);
  expect(stderr).not.toContain('site (main)');
});

test.for([
  [['out'], 2, 'with -c, or --github-actions'],
  [['-c', 'zuul.conf'], 2, 'Name one new or empty folder'],
  [['-c', 'zuul.conf', '--github-actions'], 2, 'cannot be used with'],
  [['--github-actions'], 1, '.github/workflows does not exist'],
  [['--github-actions', '.'], 1, 'has no .yml or .yaml file'],
] as const)('migrate %s says what is missing', async ([words, code, cause]) => {
  expect(await sluice(projectWith({ README: '' }), 'migrate', ...words)).toMatchObject({
    code,
    stderr: expect.stringContaining(cause),
  });
});

test("the manual's example is what the command writes", async () => {
  const manual = readFileSync('docs/start/github-actions.md', 'utf8');
  const [workflow, jobs] = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
  const { stdout } = await sluice(
    projectWith({ [CI]: workflow }),
    'migrate',
    '--github-actions',
    '--project',
    'shop',
  );
  expect(stdout).toBe(jobs);
});
