import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { linesOf, makeSite, reportOn, submit } from '../../e2e/rig.ts';
import type { TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';

const CHECK = `
- pipeline:
    {name: check, manager: independent, trigger: {local: [{event: change-proposed}]}, success: {local: {}}, failure: {local: {}}}`;

const JOBS = `
- job: {name: test, run: test.sh, cache: [{paths: [~/.cache/tool], key-files: [word]}]}
- job: {name: verdict, run: verdict.sh, dependencies: [test]}
- project: {check: {jobs: [test]}, gate: {jobs: [test, verdict]}}`;

/** Each build writes down what it finds in the cache, and leaves the change's word there. */
function cachingSite(): TestSite {
  return makeSite((folder) => ({
    config: CHECK,
    settings: ['cache_max_size=2G'],
    projects: {
      app: {
        'zuul.yaml': JOBS,
        word: 'first',
        'verdict.sh': 'test ! -e bad',
        'test.sh': `echo "$(cat word) finds $(cat ~/.cache/tool/word 2>/dev/null || echo nothing)" >> ${folder}/$ZUUL_PIPELINE
          mkdir -p ~/.cache/tool; cp word ~/.cache/tool/
          if [ $ZUUL_PIPELINE = gate ] && [ -e ${folder}/large ]; then truncate -s 900M ~/.cache/tool/large; fi`,
      },
    },
  }));
}

function storedIn({ folder }: TestSite, end: string): string[] {
  const cache = join(folder, 'state/cache');
  return (existsSync(cache) ? readdirSync(cache) : [])
    .filter((name) => name.endsWith(end))
    .map((name) => join(cache, name));
}

async function scopesIn(site: TestSite): Promise<string[]> {
  const read = (file: string) =>
    readFile(file, 'utf8').then(
      (text) => JSON.parse(text).scope.kind,
      () => [],
    );
  return (await Promise.all(storedIn(site, '.json').map(read))).flat();
}

/** Puts a change through the gate, and waits until the executor has heard how that ended. */
async function gate(site: TestSite, word: string, files = {}): Promise<string> {
  const app = site.repo('app');
  const report = await reportOn(app, submit(app, word, { word, ...files }));
  await until(async () => !(await scopesIn(site)).includes('pending'));
  return report;
}

test('only a change that has landed alters what a later build of the gate finds', async () => {
  const site = cachingSite();
  const app = site.repo('app');
  await site.start();
  await gate(site, 'landed');

  await reportOn(app, app.propose('sly', { word: 'unreviewed' }), 'check');
  await reportOn(app, app.propose('sly', { word: 'harmless' }), 'check');
  expect(linesOf(site, 'check')).toContain('harmless finds unreviewed');
  expect(await gate(site, 'refused', { bad: '' })).toMatch(/\[gate\].*test: SUCCESS.*verdict: FAILURE/s);

  // This change has the very key of an entry that its own check has saved.
  app.approve('sly');
  await reportOn(app, app.ref('refs/for/main/sly')!);
  await until(async () => !(await scopesIn(site)).includes('pending'));
  await gate(site, 'last');

  expect(linesOf(site, 'gate')).toEqual([
    'landed finds nothing',
    'refused finds landed',
    'harmless finds landed',
    'last finds harmless',
  ]);
});

test('a node that is killed while it saves keeps its entries, and leaves no half of one', async () => {
  const site = cachingSite();
  const app = site.repo('app');
  const node = await site.start();
  await gate(site, 'landed');

  writeFileSync(join(site.folder, 'large'), '');
  const commit = submit(app, 'killed', { word: 'killed' });
  const isLarge = (file: string) => (statSync(file, { throwIfNoEntry: false })?.size ?? 0) > 2 ** 20;
  const half = await until(() => storedIn(site, '.tar').find(isLarge), undefined, 2);
  await node.stop('SIGKILL');
  expect(existsSync(half.replace(/tar$/, 'json'))).toBe(false);

  rmSync(join(site.folder, 'large'));
  await site.start();
  expect(await reportOn(app, commit)).toContain('Build succeeded');
  expect(linesOf(site, 'gate').at(-1)).toBe('killed finds landed');
  expect(existsSync(half)).toBe(false);
});
