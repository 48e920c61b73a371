import { expect, test } from 'vitest';
import { z } from 'zod';

import { projectJson } from '../../config/catalog/definitions.ts';
import { projectFileSchema } from '../../config/editor-schema.ts';
import { isRedefined } from '../../config/freeze/plan.ts';
import { freeze, layoutOf, messagesOf, SITE } from './harness.ts';

const appWith = (keys: string, job = '') =>
  `- job: {name: test, ${job}}\n- project: {check: {jobs: [test]}, ${keys}}`;

test('a project that has neither key, or has them off, freezes to the same job', () => {
  const [plain, off] = ['', 'submodules: false, lfs: false'].map((keys) =>
    freeze(layoutOf({ app: appWith(keys) })),
  );

  expect([off.runnable, off.planned]).toStrictEqual([plain.runnable, plain.planned]);
  expect(JSON.stringify([off.runnable, off.planned])).not.toMatch(/submodules|lfs|tenantProjects|needs/);
});

test('the keys reach the job for the project under test and for a required one, and the API shows them', () => {
  const layout = layoutOf({
    app: appWith('submodules: true', 'required-projects: [lib]'),
    lib: '- project: {lfs: true, merge-mode: squash-merge}',
  });
  const { runnable, planned } = freeze(layout);

  expect(runnable.test).toMatchObject({
    project: { submodules: true },
    requiredProjects: [{ lfs: true }],
    tenantProjects: [
      { project: 'config' },
      { project: 'app' },
      { project: 'lib', lfs: true, rewritesCommits: true },
    ],
  });
  expect(planned.test.needs).toEqual({});
  expect(projectJson(layout, layout.tenant.projects.named('lib'))).toMatchObject({ metadata: { lfs: true } });
});

test("a config project's word comes first", () => {
  const layout = layoutOf({ config: '- project: {name: app, lfs: false}', app: appWith('lfs: true') });
  expect(freeze(layout).runnable.test.project.lfs).toBeUndefined();
});

test('turning one on redefines a job, so that its file matchers do not skip it', () => {
  const [before, after] = ['', 'lfs: true'].map((keys) =>
    freeze(layoutOf({ app: appWith(keys, 'env: {A: b}') })),
  );
  expect(isRedefined(after.graph.jobs[0].job, after.candidates, before.candidates)).toBe(true);
});

test.each(['submodules', 'lfs'])(
  'a mapping under %s is a pipeline of that name, also in a template',
  (pipeline) => {
    const layout = layoutOf({
      config: `- pipeline: {name: ${pipeline}, manager: independent}
- job: {name: lint}
- project-template: {name: linted, ${pipeline}: {jobs: [lint]}}`,
      app: appWith(`templates: [linted], ${pipeline}: {jobs: [test]}`),
    });
    const { names, runnable } = freeze(layout, { pipeline });
    expect([messagesOf(layout), names]).toEqual([[], ['lint', 'test']]);
    expect(runnable.test.project).not.toHaveProperty(pipeline);

    const schema = z.fromJSONSchema(JSON.parse(JSON.stringify(projectFileSchema(SITE.dialects))));
    const accepts = (value: unknown) => schema.safeParse([{ project: { [pipeline]: value } }]).success;
    expect([true, { jobs: ['test'] }, 'yes'].map(accepts)).toEqual([true, true, false]);
  },
);

test.each([
  [appWith('submodules: recursive'), '"submodules" must be true or false, not "recursive".'],
  [appWith('submodule: true'), 'Did you mean "submodules"?'],
  ['- project-template: {name: t, lfs: true}', 'A template cannot set "lfs".'],
])('%j is explained', (app, message) => {
  expect(messagesOf(layoutOf({ app }))).toEqual([expect.stringContaining(message)]);
});
