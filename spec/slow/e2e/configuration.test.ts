import { expect } from 'vitest';
import { until } from '../../support/wait.ts';
import { linesOf, projectWith, reportOn, submit } from '../../e2e/rig.ts';
import { testOnSharedSite } from '../../e2e/shared-site.ts';

const NOOP = { 'zuul.yaml': '- project: {gate: {jobs: [noop]}}\n' };

const PIPELINES = `
- pipeline: {name: post, manager: supercedent, trigger: {local: [{event: ref-updated, ref: ^refs/heads/}]}}
- pipeline: {name: release, manager: independent, trigger: {local: [{event: ref-updated, ref: ^refs/tags/}]}}
- pipeline: {name: promote, manager: serial, trigger: {local: [{event: change-merged}]}}
- pipeline: {name: periodic, manager: independent, trigger: {timer: [{time: '* * * * * */2'}]}}
`;

const IN_EVERY_PIPELINE =
  '{merge-mode: squash-merge, gate: {jobs: [noop]}, post: &jobs {jobs: [show]}, release: *jobs, periodic: *jobs, promote: {jobs: [{show: {files: docs}}]}}';

const test = testOnSharedSite(
  (folder) => ({
    projects: {
      bare: { README: '' },
      app: NOOP,
      other: { 'zuul.yaml': '- job: {name: x, parent: nobody}\n' },
      branching: projectWith(
        `echo "$ZUUL_BRANCH $(ls | xargs)" >> ${folder}/seen`,
        '{gate: {jobs: [list]}}',
        'list',
      ),
      released: projectWith(
        `echo "$ZUUL_PIPELINE $(git rev-parse HEAD)" >> ${folder}/shown`,
        IN_EVERY_PIPELINE,
        'show',
      ),
    },
    config: NOOP['zuul.yaml'] + PIPELINES,
  }),
  (site) => site.repo('branching').push({ later: '', 'test.sh': 'exit 1' }),
);

test('a change that adds its own job is tested with it, and so is every change after it', async ({
  site,
}) => {
  const app = site.repo('bare');

  const first = submit(app, 'add-job', projectWith('test ! -e bad'));
  expect(await reportOn(app, first)).toContain('- test: SUCCESS');
  expect(await reportOn(app, submit(app, 'bad', { bad: '' }))).toContain('- test: FAILURE');
  expect(app.paths('main')).toEqual(['README', 'test.sh', 'zuul.yaml']);
});

test("an error is reported on the change that makes it, with its line, and other people's errors fail nothing", async ({
  site,
}) => {
  const app = site.repo('app');

  const broken = submit(app, 'broken', { 'zuul.yaml': `${NOOP['zuul.yaml']}- job: {name: y, timeuot: 5}\n` });
  expect(await reportOn(app, broken)).toMatch(/zuul\.yaml:2[^]*timeout/);

  const sound = submit(app, 'sound', { 'zuul.yaml': `${NOOP['zuul.yaml']}- job: {name: y}\n` });
  expect(await reportOn(app, sound)).toContain('noop: SUCCESS');
});

test('trusted configuration is validated and not used until it has merged, even beside unrelated errors', async ({
  site,
}) => {
  const current = site.config.git('show', 'main:zuul.yaml');

  const broken = submit(site.config, 'broken', {
    'zuul.yaml': `${current}\n- job: {name: z, parent: nothing}\n`,
  });
  expect(await reportOn(site.config, broken)).toContain('nothing');

  const files = {
    'zuul.yaml': `${current}\n- job: {name: mark, run: mark.sh}\n- project: {gate: {jobs: [mark]}}\n`,
    'mark.sh': `ls | xargs >> ${site.folder}/marked`,
  };
  expect(await reportOn(site.config, submit(site.config, 'add', files))).not.toContain('mark');
  expect(await reportOn(site.config, submit(site.config, 'next', { a: '' }))).toContain('mark: SUCCESS');
  // It has run once, for the only change that has the file `a`.
  expect(linesOf(site, 'marked')).toEqual(['a mark.sh zuul.yaml']);
});

test('the first change on a branch that was just cut is tested on that branch, whatever its name holds', async ({
  site,
}) => {
  const app = site.repo('branching');
  const cutAt = app.ref('refs/heads/main~')!;

  const branch = 'stable/c++(1.0)';
  app.setRefs({ [`refs/heads/${branch}`]: cutAt });
  const commit = submit(app, 'fix/ü&<b>', { fix: '' }, { branch });

  expect(await reportOn(app, commit)).toContain('list: SUCCESS');
  expect(linesOf(site, 'seen')).toEqual([`${branch} fix test.sh zuul.yaml`]);
  expect(app.paths(`refs/heads/${branch}`)).toContain('fix');
});

test('post, release, promote and periodic pipelines get their items', async ({ site }) => {
  const app = site.repo('released');
  await reportOn(app, submit(app, 'edit', { docs: '' }));
  const tip = app.ref('refs/heads/main')!;
  app.setRefs({ 'refs/tags/v1': tip });

  const expected = ['post', 'release', 'promote', 'periodic'].map((pipeline) => `${pipeline} ${tip}`);
  await until(() => expected.every((line) => linesOf(site, 'shown').includes(line)));

  // A deletion triggers nothing, which the tag after it shows.
  app.setRefs({ 'refs/tags/v1': null });
  app.setRefs({ 'refs/tags/v2': tip });
  const { recent } = await until(async () => {
    const release = await site.pipeline('release');
    return release.recent.some(({ refs }) => refs[0].ref === 'refs/tags/v2') && release;
  });
  expect(recent.map(({ refs }) => refs[0].ref)).toEqual(['refs/tags/v2', 'refs/tags/v1']);
});
