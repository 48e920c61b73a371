import { describe, expect, test } from 'vitest';

import { freeze, layoutOf, messagesOf } from './harness.ts';

const SECRET = '- secret: {name: key, data: {token: !encrypted/pkcs1-oaep [YQ==, Yg==]}}\n';

test.each([
  ['- pipeline: {name: mine, manager: independent}', /Only a config project/],
  ['- job: {name: root, parent: null}', /may not define a base job/],
  ['- job: {name: base, run: evil.sh}', /may not shadow/],
  ['- project: {name: lib, check: {jobs: [noop]}}', /may not configure "lib"/],
  ['- project: {name: ^l.*, check: {jobs: [noop]}}', /may not configure "lib"/],
])('an untrusted project may not say %j', (app, message) => {
  const layout = layoutOf({ app });

  expect(messagesOf(layout)).toEqual([expect.stringMatching(message)]);
  expect([...layout.pipelines.keys()]).toEqual(['check', 'post']);
  expect([...layout.jobs.values()].flat()).toHaveLength(1);
  expect(freeze(layout, { project: 'lib' }).names).toEqual([]);
});

test('with "shadow", the earlier definition wins in silence', () => {
  const layout = layoutOf(
    { app: '- job: {name: base, run: mine.sh}\n- project: {check: {jobs: [base]}}' },
    { options: { app: 'shadow: config' } },
  );
  expect(layout.problems).toEqual([]);
  expect(freeze(layout).jobs.base.run).toMatchObject([{ path: 'base.sh', trusted: true }]);
});

test('"configure-projects" lets one untrusted project configure another', () => {
  const layout = layoutOf(
    { app: '- project: {name: lib, check: {jobs: [noop]}}' },
    { options: { app: 'configure-projects: l.b' } },
  );
  expect(freeze(layout, { project: 'lib' }).names).toEqual(['noop']);
});

test('"allow-base-jobs: false" binds a config project', () => {
  expect(messagesOf(layoutOf({}, { options: { config: 'allow-base-jobs: false' } }))).toEqual([
    expect.stringContaining('forbids'),
  ]);
});

test('what a tenant does not include is neither loaded nor checked', () => {
  const app =
    '- job: {name: a}\n- job: {name: b, bad: 1}\n- nodeset: {name: n, nodes: []}\n- pipeline: {name: p}';
  const layout = layoutOf({ app }, { options: { app: 'exclude: [job, pipeline]' } });

  expect([layout.problems, [...layout.jobs.keys()], [...layout.nodesets.keys()]]).toEqual([
    [],
    ['base'],
    ['n'],
  ]);
});

test.each([
  'nodeset: {name: n, nodes: {name: a, label: X}}',
  'secret: {name: n, data: {a: X}}',
  'semaphore: {name: n, max: X}',
])('branches may repeat an equal item, and nobody else may: %s', (item) => {
  const [one, two] = ['1', '2'].map(
    (value) => `- ${item.replace('X', item.includes('label') ? `l${value}` : value)}\n`,
  );

  expect(messagesOf(layoutOf({ app: { main: one, old: `# a copy\n${one}` } }))).toEqual([]);
  expect(messagesOf(layoutOf({ app: { main: one, old: two } }))).toEqual([
    expect.stringContaining('differs from the one on main'),
  ]);
  expect(messagesOf(layoutOf({ app: one + one }))).toEqual([expect.stringContaining('already defined')]);
  expect(messagesOf(layoutOf({ app: one, lib: one }))).toEqual([
    expect.stringContaining('already defined in app'),
  ]);
});

test('a template belongs to the first project that defines it', () => {
  const template = '- project-template: {name: t}';
  expect(messagesOf(layoutOf({ app: template, lib: template }))).toEqual([
    expect.stringContaining('already defined'),
  ]);
});

describe('secrets', () => {
  const list = (job: string) => `- project: {check: {jobs: [${job}]}, post: {jobs: [${job}]}}\n`;

  test('only the playbooks of the variant that names a secret get it', () => {
    const { jobs, faults } = freeze(
      layoutOf({
        config: `${SECRET}- job: {name: upload, post-run: up.sh, secrets: {name: token, secret: key}}`,
        app: `- job: {name: a, parent: upload, run: a.sh}\n${list('a')}`,
      }),
    );
    expect(faults).toEqual([]);
    expect([jobs.a.run[0].secrets, jobs.a.post_run[0].secrets]).toEqual([[], ['token']]);
  });

  test('an untrusted job with a secret runs only after review, and only for its own project', () => {
    const lib = `${SECRET}- job: {name: a, run: a.sh, secrets: key, post-review: true}\n${list('a')}`;
    const layout = layoutOf({ lib: lib.replace(', post-review: true', ''), app: list('a') });

    expect(freeze(layout, { project: 'lib' }).faults).toEqual([expect.stringContaining('post-review')]);
    expect(freeze(layout, { project: 'lib', pipeline: 'post' }).faults).toEqual([]);
    for (const each of [layout, layoutOf({ lib, app: list('a') })]) {
      expect(freeze(each, { pipeline: 'post' }).faults).toEqual([
        expect.stringContaining('app is not allowed'),
      ]);
    }

    const vouched = layoutOf({ lib, config: '- project: {name: app, post: {jobs: [a]}}' });
    expect(freeze(vouched, { pipeline: 'post' })).toMatchObject({ faults: [], names: ['a'] });
  });

  test.each(['run: a.sh, secrets: key', 'secrets: {name: k, secret: key, pass-to-parent: true}'])(
    "another project's secret is refused at loading and at freezing: %s",
    (use) => {
      const layout = layoutOf({ config: SECRET, app: `- job: {name: a, ${use}}\n${list('a')}` });
      const refusal = [expect.stringContaining('belongs to config')];
      expect([messagesOf(layout), freeze(layout, { pipeline: 'post' }).faults]).toEqual([refusal, refusal]);
    },
  );

  test('pass-to-parent reaches the parents, and needs review once one of them is untrusted', () => {
    const child = (parent: string) =>
      `${SECRET}- job: {name: a, parent: ${parent}, secrets: {name: k, secret: key, pass-to-parent: true}}`;

    const trusted = freeze(layoutOf({ config: child('base'), app: list('a') }));
    expect([trusted.faults, trusted.jobs.a.run[0].secrets]).toEqual([[], ['k']]);

    const exposed = layoutOf({
      config: child('open'),
      lib: '- job: {name: open, pre-run: p.sh}',
      app: list('a'),
    });
    expect(freeze(exposed).faults).toEqual([expect.stringContaining('post-review')]);
  });
});

describe("the tenant's limits", () => {
  const nodes = (...labels: string[]) =>
    `{nodes: [${labels.map((label, index) => `{name: n${index}, label: ${label}}`)}]}`;

  test.each([
    ['max-job-timeout: 60', 'post-timeout: 61', /max-job-timeout of 60/],
    ['max-nodes-per-job: 1', `nodeset: ${nodes('a', 'a')}`, /max-nodes-per-job of 1/],
    ['allowed-labels: [small]', `nodeset: ${nodes('small-x', 'big')}`, /"big" is not allowed/],
    ['disallowed-labels: [gpu]', `nodeset: {alternatives: [${nodes('gpu-1')}]}`, /disallowed-labels/],
  ])('%s', (tenant, attributes, message) => {
    const app = `- job: {name: a}\n- project: {check: {jobs: [a: {${attributes}}]}}`;
    const layout = layoutOf({ app }, { tenant });
    const { names, faults } = freeze(layout);

    expect(messagesOf(layout)).toEqual([expect.stringMatching(message)]);
    expect(names.length === 0 || faults.length > 0).toBe(true);
    expect(messagesOf(layoutOf({ app }))).toEqual([]);
  });

  test('-1 lifts a limit', () => {
    expect(
      messagesOf(layoutOf({ app: '- job: {name: a, timeout: 999999}' }, { tenant: 'max-job-timeout: -1' })),
    ).toEqual([]);
  });

  test('allowed-triggers and allowed-reporters', () => {
    const config =
      '- pipeline: {name: p, manager: serial, trigger: {timer: {time: "0 0 * * *"}}, failure: {mail: {}}}';
    const errors = (tenant: string) => messagesOf(layoutOf({ config }, { tenant }));

    expect(errors('allowed-triggers: timer, allowed-reporters: mail')).toEqual([]);
    expect(errors('allowed-triggers: local')).toEqual([
      expect.stringContaining('"allowed-triggers" lacks "timer"'),
    ]);
    expect(errors('allowed-reporters: []')).toEqual([
      expect.stringContaining('"allowed-reporters" lacks "mail"'),
    ]);
  });
});
