import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { checkSite } from '../../cli/offline/check.ts';
import { withSite } from '../../cli/offline/site.ts';
import { buildGraph } from '../../config/freeze/graph.ts';
import { runInProcess as sluice } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { dedent, freeze, layoutOf, messagesOf } from './harness.ts';
import { frozenIn, loadLayout, migrated, summaryOf } from './v2-harness.ts';

const ZUUL = '[zuul]\nlayout_config=layout.yaml\n';
const CONF = `${ZUUL}status_url=https://ci.example/\n[gearman]\nserver=127.0.0.1\n[connection gerrit]\ndriver=gerrit\nserver=review.example\nuser=zuul\n`;

/** Four lines. */
const PIPELINES = `pipelines:
  - {name: check, manager: IndependentPipelineManager, trigger: {gerrit: {event: patchset-created}}}
  - {name: gate, manager: DependentPipelineManager, trigger: {gerrit: {event: comment-added}}}
  - {name: hot, manager: DependentPipelineManager, trigger: {timer: {time: 0 6 * * *}}}
`;

function siteWith(text: string, head = PIPELINES): string {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'zuul.conf'), CONF);
  writeFileSync(join(folder, 'layout.yaml'), head + dedent(text));
  return join(folder, 'zuul.conf');
}

const problemsIn = async (config: string) =>
  (await withSite({ config }, checkSite)).errors.map(
    ({ severity, line, message }) => `${severity} ${line}: ${message}`,
  );

const RICH = `
  includes: [{python-file: functions.py}]
  semaphores: [{name: pool, max: 2}, {semaphore: {name: wide, max: 9}}]
  jobs:
    - {name: early, tags: own}
    - {name: ^.*$, tags: [all], parameter-function: fill}
    - {name: '^(?!app-).*-unit$', voting: false, attempts: 5, tags: unit}
    - {name: ^lib-, branch: '^(?!stable/)', mutex: libs, semaphore: pool}
    - {name: lib-unit, voting: true, success-message: 'yes'}
    - {name: docs, files: ^docs/, hold-following-changes: true}
    - {name: always, files: .*}
    - name: heavy
      queue-name: big
      swift: [{name: logs}]
      skip-if:
        - {project: ^org/lib$, branch: ^old$}
        - all-files-match-any: ^docs/
        - all-files-match-any: ['.*\\.md$']
    - {name: release, branch: ^master$}
  project-templates:
    - {name: plain, check: [early], hot: [noop]}
    - name: tree
      check:
        - '{name}-merge': ['{name}-unit', {'{lang}-lint': [late]}]
  projects:
    - {name: org/app, template: [{name: plain}, {name: tree, lang: py}], check: [{docs: [publish]}, heavy, always], gate: [heavy]}
    - {name: org/lib, merge-mode: cherry-pick, template: [{name: tree, lang: js}], check: [heavy, release], gate: [heavy, glue], hot: [own]}
    - {name: org/tool, template: [{name: plain}], gate: [glue]}
    - {name: org/alone, gate: [solo]}
`;

describe('a layout', () => {
  const rich = () => loadLayout(siteWith(RICH));

  test('applies its entries in order, and a pattern does not reach a job that is named above it', async () => {
    const layout = await rich();
    const [app, lib] = ['org/app', 'org/lib'].map((project) => freeze(layout, { project }));

    expect(app.runnable.early).toMatchObject({
      tags: ['own'],
      gearman: { name: 'early', parameterFunction: undefined },
    });
    expect(app.runnable['app-unit']).toMatchObject({ tags: ['all'], gearman: { parameterFunction: 'fill' } });
    expect(lib.runnable['lib-unit']).toMatchObject({ tags: ['all', 'unit'], successMessage: 'yes' });
    expect(lib.planned['lib-unit']).toMatchObject({
      voting: true,
      attempts: 5,
      semaphores: [{ name: 'libs' }, { name: 'pool' }],
      usesGearman: true,
    });
    expect(app.planned.docs.holdsFollowingChanges).toBe(true);
  });

  test("lists the templates' jobs first, each under its parent", async () => {
    const { planned } = freeze(await rich(), { project: 'org/app' });
    expect(Object.values(planned).map(({ name, dependencies }) => [name, ...dependencies].join('<'))).toEqual(
      [
        ...['early', 'app-merge', 'app-unit<app-merge', 'py-lint<app-merge', 'late<py-lint'],
        ...['docs', 'publish<docs', 'heavy', 'always'],
      ],
    );
  });

  test.each([
    ['org/app', 'master', ['docs/a'], ['heavy']],
    ['org/app', 'master', ['a.md'], ['docs', 'publish', 'heavy']],
    ['org/app', 'master', ['a.md', 'docs/a'], []],
    ['org/app', 'master', [], ['docs', 'publish']],
    ['org/app', 'master', 'no files', ['docs', 'publish', 'always']],
    ['org/app', 'old', ['docs/a', 'a'], []],
    ['org/lib', 'old', ['a'], ['heavy', 'release']],
    ['org/lib', 'stable/1', ['a'], ['lib-merge', 'lib-unit', 'js-lint', 'late', 'release']],
    ['org/lib', 'refs/tags/1', 'no files', ['release']],
  ])('leaves jobs of %s on %s with %j out: %j', async (project, name, files, omitted) => {
    const layout = await rich();
    const testedRef = name.startsWith('refs/') ? { ref: name, containing: ['master'] } : { branch: name };
    const graph = buildGraph(
      freeze(layout, { project, testedRef }).candidates,
      files === 'no files' ? { files: [], isRef: true } : { files },
    );

    const runs = graph.jobs.map(({ job }) => job.name);
    expect(graph.faults).toEqual([]);
    expect(freeze(layout, { project, branch: 'master' }).names.filter((job) => !runs.includes(job))).toEqual(
      omitted,
    );
  });

  test('shares a queue through common jobs, in each pipeline by itself', async () => {
    const { projects, semaphores } = summaryOf(await rich());
    const queuesIn = (pipeline) =>
      projects.map(
        ({ queue, pipelineQueues = [] }) => (new Map(pipelineQueues).get(pipeline) ?? queue)?.name,
      );

    expect(queuesIn('gate')).toEqual(['big', 'big', 'big', undefined]);
    expect(queuesIn('hot')).toEqual(['org/app and 1 more', undefined, 'org/app and 1 more', undefined]);
    expect(projects.map(({ mergeMode }) => mergeMode).slice(0, 2)).toEqual(['merge-resolve', 'cherry-pick']);
    expect(semaphores).toMatchObject([
      { name: 'pool', max: 2 },
      { name: 'wide', max: 9 },
    ]);
  });

  test('takes the old spellings of a pipeline, and YAML merges by tag', async () => {
    const config = siteWith(
      `
      pipelines:
        - &gate
          name: gate
          manager: DependentPipelineManager
          require: {open: true, approval: [{code-review: 2, email-filter: '@example'}]}
          trigger:
            gerrit: [{event: comment-added, comment_filter: go, reject-approval: {verified: -2}}]
            timer: [{time: 0 6 * * *}]
          merge-failure-message: Rebase.
          merge-failure: {gerrit: {verified: -1, force-message: true}}
          success: {gerrit: {verified: 2, submit: true}, mysql: {score: 1}}
        - !!merge : *gate
          name: other
      `,
      '',
    );
    const { pipelines } = summaryOf(await loadLayout(config));

    expect(await problemsIn(config)).toEqual([
      expect.stringMatching(/^warning 3: The SQL/),
      expect.stringMatching(/^warning 12: The SQL/),
    ]);
    expect(pipelines[1]).toMatchObject({
      name: 'other',
      manager: 'dependent',
      schedules: [{ isForDefaultBranch: true }],
      messages: { 'merge-conflict': 'Rebase.', start: 'Starting other jobs.\nhttps://ci.example/' },
      reporters: { success: [{ merges: true }] },
    });
    expect(pipelines[1].reporters['merge-conflict'][0].options).toEqual({ verified: -1 });
    expect(JSON.stringify(pipelines[1].requirements)).toMatch(/"fact":"email".*@example/);
    expect(JSON.stringify(pipelines[1].triggers)).toMatch(/"fact":"comment".*"not".*verified/);
  });

  test.each([
    ['jobs: [{name: a, vting: true}]', /5: The key "vting" is unknown here. Did you mean "voting"/],
    ['jobs:\n  - {name: a}\n  - {name: "^(a"}', /7: Invalid regular expression/],
    ['jobs: [{name: a, branch: "("}]', /5: .* not a valid regular expression/],
    ['projects:\n  - {name: a}\n  - {name: b, chek: [x]}', /7: .*Did you mean "check"/],
    ['projects: [{name: a}, {name: a}]', /listed twice/],
    ['projects: [{name: ../a}]', /cannot name a project/],
    ['projects: [{name: a, check: [two words]}]', /name of a job/],
    ['projects: [{name: a, template: [{name: t}]}]', /template "t" is not defined/],
    [
      "project-templates: [{name: t, check: ['{x}']}]\nprojects: [{name: a, template: [{name: t}]}]",
      /6: .*needs the parameter "x"/,
    ],
    [
      'jobs: [{name: x, queue-name: p}, {name: y, queue-name: q}]\nprojects: [{name: a, gate: [x, y]}]',
      /3: .*queues "p" and "q"/,
    ],
    [
      '#\n  - {name: post, manager: IndependentPipelineManager, source: gerit, trigger: {}}',
      /6: .*no connection "gerit"/,
    ],
    [
      '#\n  - {name: post, manager: IndependentPipelineManager, trigger: {}, windw: 1}',
      /6: .*Did you mean "window"/,
    ],
    ['- job: {name: a}', /^error 5/],
  ])('refuses %j', async (text, reason) => {
    const problems = await problemsIn(siteWith(text));
    expect(problems).toEqual([expect.stringMatching(reason)]);
    expect(problems[0]).toMatch(/^error/);
  });
});

test('check, freeze and why work with no repository, and point into the layout', async () => {
  const config = siteWith(RICH);
  const run = (...args) => sluice(dirname(config), ...args, '-c', 'zuul.conf');
  const target = ['--tenant', 'default', '--pipeline', 'check', '--project', 'org/app', '--branch', 'master'];

  const checked = await run('check', '--json');
  expect(checked.code).toBe(0);
  expect(JSON.parse(checked.stdout)).toMatchObject({
    tenants: [{ name: 'default', projects: 4 }],
    errors: [
      {
        severity: 'warning',
        project: null,
        path: 'layout.yaml',
        line: 5,
        message: expect.stringContaining('functions.py'),
      },
      { severity: 'warning', line: 15, message: expect.stringContaining('Swift') },
    ],
  });
  expect(JSON.parse((await run('freeze', ...target, '--json')).stdout)[2]).toMatchObject({
    name: 'app-unit',
    voting: true,
    dependencies: [{ name: 'app-merge', soft: false }],
    gearman: { job: 'app-unit', parameter_function: 'fill' },
  });

  const { stdout } = await run('why', ...target, '--files', 'a.md');
  expect(stdout).toContain('skipped  docs: No file matches files [^docs/] from layout.yaml:13.');
  expect(stdout).toContain('skipped  publish: It stands under "docs", which does not run.');
  expect(stdout).toContain('skipped  heavy: A rule of skip-if matches, at layout.yaml:21.');
});

test('migrate writes a site that freezes to the same jobs, says what it has left, and overwrites nothing', async () => {
  const config = siteWith(RICH);
  const [old, { told, layout }] = [await loadLayout(config), await migrated(config)];

  expect(messagesOf(layout)).toEqual([]);
  expect(summaryOf(layout)).toEqual(summaryOf(old));
  for (const { project, pipelines } of summaryOf(old).projects)
    for (const pipeline of pipelines)
      for (const asked of [
        [{ branch: 'master' }],
        [{ branch: 'old' }, { files: ['docs/a'] }],
        [{ branch: 'stable/1' }, { files: [], isRef: true }],
      ])
        expect(frozenIn(layout, project, pipeline, ...asked)).toBe(
          frozenIn(old, project, pipeline, ...asked),
        );

  expect(told.not_carried_over).toContainEqual(expect.stringMatching(/^layout.yaml:15: .*Swift/));
  expect(told.settings).toContain(`includes=${dirname(config)}/functions.py`);
  expect(await sluice('/', 'migrate', '-c', config, dirname(config))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not empty'),
  });
});

describe('a modern job', () => {
  const config = '- job: {name: deploy, gearman: {parameters: {A: a}}}\n- job: {name: unit, gearman: true}';

  test('that is untrusted can neither ask for Gearman nor choose what it runs', () => {
    const layout = layoutOf({
      config,
      app: '- job: {name: mine, gearman: true}\n- job: {name: wipe, parent: unit}\n- project: {check: {jobs: [wipe]}}',
    });

    expect(messagesOf(layout)).toEqual([expect.stringContaining('Only a config project may set "gearman"')]);
    expect(freeze(layout).runnable.wipe.gearman.name).toBe('unit');
  });

  test('leaves Gearman by being given something to run', () => {
    const { planned, runnable } = freeze(
      layoutOf({ config, app: '- project: {check: {jobs: [deploy, {unit: {run: t.sh}}]}}' }),
    );

    expect(runnable.deploy.gearman).toMatchObject({ name: 'deploy', parameters: { A: 'a' } });
    expect([planned.unit.usesGearman, runnable.unit.gearman]).toEqual([undefined, undefined]);
  });
});

test('a repeated key gets a warning', async () => {
  const config = siteWith('projects:\n  - name: a\n    check: [one]\n    check: [two]\n');

  expect(await problemsIn(config)).toEqual([
    expect.stringMatching(/^warning 8: The key "check" occurs twice/),
  ]);
});
