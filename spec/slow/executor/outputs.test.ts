/** What a job hands to the jobs after it, and what an archive cannot do to them. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { inputFrom } from '../../../model/builds/outputs.ts';
import { folderReader } from '../../../web/api/logs/folder-reader.ts';
import { createRig, inline } from '../../executor/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';

function outputsRig(options = {}) {
  const folder = scratchFolder();
  const rig = createRig({ readLogs: folderReader(join(folder, 'logs'), () => false), ...options }, folder);

  const make = (text: string, outputs: string[]) => rig.run({}, { run: [inline(text)], outputs });
  const use = (text: string, ...outputs) =>
    rig.run(
      {},
      { run: [inline(`cd $SLUICE_INPUTS; ${text}`)] },
      { inherited: { variables: {}, artifacts: [], outputs } },
    );
  return { ...rig, make, use };
}

test('folders, patterns, odd names and modes reach the next job under the name of theirs', async () => {
  const rig = outputsRig();
  const made = await rig.make(
    `mkdir -p dist/empty; echo 'echo ran' > dist/tool; chmod +x dist/tool; ln -s tool dist/link
     echo a > 'a b.tgz'; echo c > ./--c.tgz; echo d > other`,
    ['dist/', '*.tgz'],
  );
  const input = inputFrom('../build', made.returned);
  const used = await rig.use('find . -mindepth 2 | LC_ALL=C sort; ./*/dist/link', input);

  const names = ['--c.tgz', 'a b.tgz', 'dist', 'dist/empty', 'dist/link', 'dist/tool'];
  expect(used.printed()).toBe(`${names.map((name) => `./_._build/${name}\n`).join('')}ran\n`);
});

test.for([
  ['mkdir dist', ['dist', 'docs/*.html'], 'its output docs/*.html is not there. Have the job make it'],
  ['touch x', ['$(touch x)'], 'its output $(touch x) is not there'],
  ['head -c 2000000 /dev/zero > big', ['big'], 'larger than 1M. Name less, or raise output_max_size'],
] as const)('after %s, the outputs %j fail the job with the remedy', async ([text, outputs, detail]) => {
  const made = await outputsRig({ limits: { outputsBytes: 2 ** 20 } }).make(text, [...outputs]);

  expect(made).toMatchObject({ result: 'FAILURE', detail: expect.stringContaining(detail) });
  expect(existsSync(made.file('outputs.tar'))).toBe(false);
});

test('a job that fails keeps no outputs, and none can claim those of another build', async () => {
  const rig = outputsRig();
  const claim = JSON.stringify({ zuul: { outputs: { build: 'other', bytes: 1, sha256: '0' } } });

  expect(inputFrom('job', (await rig.make('touch x; false', ['x'])).returned)).toBeUndefined();
  const claimed = await rig.make(`echo '${claim}' > $SLUICE_RETURN`, []);
  expect([claimed.result, inputFrom('job', claimed.returned)]).toEqual(['SUCCESS', undefined]);
});

test('a file among the logs does not take the place of the archive', async () => {
  const rig = outputsRig();
  const made = await rig.make('echo real > x; echo fake > $SLUICE_LOGS/outputs.tar', ['x']);

  expect((await rig.use('cat job/x', inputFrom('job', made.returned))).printed()).toBe('real\n');
});

test('links that lead out, and what is no file, are left out by name', async () => {
  const rig = outputsRig();
  const made = await rig.make(
    'mkdir d; ln -s /etc/passwd d/absolute; ln -s ../../.. d/up; mkfifo d/pipe; touch d/file',
    ['d'],
  );
  const used = await rig.use('ls job/d', inputFrom('job', made.returned));

  expect(used.printed()).toBe('file\n');
  for (const name of ['d/absolute', 'd/up', 'd/pipe'])
    expect(used.output()).toMatch(new RegExp(`left out.*${name}`));
});

test.for([
  ['a path with ..', (outside: string) => `${'../'.repeat(20)}${outside}`],
  ['an absolute path', (outside: string) => outside],
  ['a link and a file below it', () => 'link'],
] as const)('an archive with %s writes nothing outside its folder', async ([, targetOf]) => {
  const rig = outputsRig();
  const [source, outside] = [scratchFolder(), scratchFolder()];
  const made = await rig.make('touch x', ['x']);
  writeFileSync(join(source, 'file'), 'escaped');
  symlinkSync(outside, join(source, 'link'));

  const target = targetOf(outside);
  const archive = made.file('outputs.tar');
  execFileSync('tar', [
    '-P',
    `--transform=s,^file,${target}/file,`,
    '-cf',
    archive,
    '-C',
    source,
    'link',
    'file',
  ]);

  const bytes = readFileSync(archive);
  const input = {
    job: 'job',
    build: made.attempt,
    bytes: bytes.length,
    sha256: createHash('sha256').update(bytes).digest('hex'),
  };
  const used = await rig.use('true', input);

  expect(used.detail ?? used.output()).toMatch(/outputs of job (cannot be unpacked|are in)/);
  expect(existsSync(join(outside, 'file'))).toBe(false);
});

test.for([
  ['are not to be found', (path: string) => rmSync(path)],
  ['have been damaged', (path: string) => writeFileSync(path, readFileSync(path).reverse())],
] as const)("outputs that %s are the machine's fault, and the job does not start", async ([words, harm]) => {
  const rig = outputsRig();
  const made = await rig.make('touch x', ['x']);
  harm(made.file('outputs.tar'));
  const used = await rig.use('echo ran', inputFrom('build', made.returned));

  expect(used).toMatchObject({
    result: 'ABORTED',
    detail: expect.stringContaining(`The outputs of build ${words}`),
  });
  expect(used.printed()).toBe('');
});
