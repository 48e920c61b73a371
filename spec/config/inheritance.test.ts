import { describe, expect, test } from 'vitest';

import { freeze, layoutOf, messagesOf, pathsOf } from './harness.ts';

/** The job `child`, listed with `entry`, whose parent is `parent`. */
function family(parent: string, child: string, entry = '', more = '') {
  const layout = layoutOf({
    lib: `- job: {name: parent, ${parent}}`,
    app: `- job: {name: child, parent: parent, ${child}}\n- project: {check: {jobs: [child: {${entry}}]}}\n${more}`,
  });
  const frozen = freeze(layout);
  return {
    layout,
    ...frozen,
    job: frozen.jobs.child,
    plan: frozen.planned.child,
    run: frozen.runnable.child,
  };
}

test('pre-run and post-run nest, and run is replaced', () => {
  const { job, run } = family(
    'pre-run: [p1, p2], run: p, post-run: [p3, {name: p4, cleanup: true}]',
    'pre-run: c1, run: [c, d], post-run: c2',
    'pre-run: e1, post-run: e2',
  );

  expect([job.pre_run, job.run, job.post_run].map(pathsOf)).toEqual([
    ['p1', 'p2', 'c1', 'e1'],
    ['c', 'd'],
    ['e2', 'c2', 'p3', 'p4'],
  ]);
  expect(run.postRun.map(({ level, cleanup, project }) => [level, cleanup, project.project])).toEqual([
    [3, false, 'app'],
    [2, false, 'app'],
    [1, false, 'lib'],
    [1, true, 'lib'],
  ]);
});

test('a playbook has the roles known where it was defined, the newest first', () => {
  const { job, run } = family(
    'pre-run: p, roles: [zuul: absent/project]',
    'run: c, roles: [zuul: lib, {zuul: config, name: x}]',
  );

  expect(job.pre_run[0].roles).toEqual(['lib', 'config']);
  expect(
    run.run[0].roles.map((index) => run.roles[index]).map(({ name, implicit }) => [name, implicit]),
  ).toEqual([
    ['app', true],
    ['x', false],
    ['lib', false],
    ['config', true],
  ]);
});

test('the last variant to set a plain attribute wins', () => {
  const { plan, run } = family(
    'timeout: 10, pre-timeout: 8, attempts: 5, voting: false, ansible-version: 9, hold-following-changes: true',
    'timeout: 5, post-timeout: 7',
    'voting: true',
  );
  expect(plan).toMatchObject({ attempts: 5, voting: true, holdsFollowingChanges: true });
  expect(run).toMatchObject({
    timeoutSeconds: 5,
    preTimeoutSeconds: 5,
    postTimeoutSeconds: 7,
    ansibleVersion: '9',
  });
});

describe('variables', () => {
  test('mappings merge, and anything else replaces', () => {
    const { run } = family(
      'vars: {a: {x: 1, l: [1]}, b: {x: 1}, c: 1}',
      'vars: {a: {y: 1.0, l: [2]}, b: ~, c: {z: 1}}',
    );
    expect(run.variablesJson).toBe('{"a":{"x":1,"l":[2],"y":1.0},"b":null,"c":{"z":1}}');
  });

  test.each([
    ['extra-vars', 'extra_vars'],
    ['host-vars', 'host_vars'],
    ['group-vars', 'group_vars'],
  ])('%s merge too, unless overridden', (key, field) => {
    expect(family(`${key}: {n: {a: 1}}`, `${key}: {n: {b: 2}}`).job[field]).toEqual({ n: { a: 1, b: 2 } });
    expect(family(`${key}: {n: {a: 1}}`, `${key}: !override {n: {b: 2}}`).job[field]).toEqual({
      n: { b: 2 },
    });
  });

  test("a template's lie under the project's, those under the job's, and those under the entry's", () => {
    const more = `
- project-template: {name: t, vars: {a: t, b: t, c: t, d: t}, check: {jobs: []}}
- project-template: {name: elsewhere, vars: {e: t}, post: {jobs: []}}
- project: {templates: [t, elsewhere], vars: {b: p, c: p, d: p}}`;

    const expected = { a: 't', b: 'p', c: 'j', d: 'e' };
    expect(family('', 'vars: {c: j, d: j}', 'vars: {d: e}', more).job.vars).toEqual(expected);
    expect(family('vars: {z: 1}', 'vars: !override {c: j}', 'vars: {d: e}', more).job.vars).toEqual(expected);
    expect(family('', 'vars: {c: j}', 'vars: !override {d: e}', more).job.vars).toEqual({ d: 'e' });
  });

  test('files of variables come from the project that names them, unless told otherwise', () => {
    const { run } = family(
      'include-vars: [a.yaml, {name: b.yaml, zuul-project: true, required: false}]',
      'include-vars: {name: a.yaml, project: lib}',
    );
    expect(run.variableFiles.map(({ path, project, required }) => [path, project.project, required])).toEqual(
      [
        ['a.yaml', 'lib', true],
        ['b.yaml', 'app', false],
      ],
    );
  });
});

test('lists add up or replace by default, and the tags turn that round', () => {
  const parent =
    'tags: a, provides: a, requires: a, failure-output: a, required-projects: lib, dependencies: [{name: noop, soft: true}], semaphores: z';
  const plain = family(
    parent,
    'tags: b, provides: b, requires: b, failure-output: b, required-projects: app, dependencies: [], semaphore: y',
  );
  expect(plain.plan).toMatchObject({
    provides: ['a', 'b'],
    requires: ['a', 'b'],
    semaphores: [{ name: 'y' }, { name: 'z' }],
  });
  expect(plain.run).toMatchObject({ tags: ['a', 'b'], failureOutput: ['a', 'b'] });
  expect(plain.job).toMatchObject({ required_projects: ['here/app', 'here/lib'], dependencies: [] });

  const tagged = family(
    parent,
    'tags: !override b, provides: !override [], required-projects: !override [app], dependencies: !inherit []',
  );
  expect([tagged.run.tags, tagged.plan.provides]).toEqual([['b'], []]);
  expect(tagged.job).toMatchObject({
    required_projects: ['here/app'],
    dependencies: [{ name: 'noop', soft: true }],
  });
});

test('a required project takes the checkout of its last mention, under either of its names', () => {
  const { run } = family(
    'required-projects: [{name: lib, override-checkout: old}, {name: config, override-branch: b}]',
    'required-projects: here/lib',
  );
  expect(run.requiredProjects.map(({ project, overrideCheckout }) => [project, overrideCheckout])).toEqual([
    ['lib', undefined],
    ['config', 'b'],
  ]);
});

test('nodeset alternatives are flattened in order', () => {
  const more = `
- nodeset: {name: small, nodes: [{name: [a, alias], label: s}], groups: {name: g, nodes: alias}}
- nodeset: {name: any, alternatives: [small, {nodes: [{name: b, label: l}]}]}`;
  const { plan, job } = family('nodeset: {nodes: []}', 'nodeset: any', '', more);

  expect(job.nodeset).toEqual([{ name: 'a', label: 's' }]);
  expect(plan.nodesets).toEqual([
    {
      name: 'small',
      nodes: [{ name: 'a', aliases: ['alias'], label: 's' }],
      groups: [{ name: 'g', nodes: ['alias'] }],
    },
    { nodes: [{ name: 'b', aliases: [], label: 'l' }], groups: [] },
  ]);
});

test.each([
  ['final: true', '', '', /"parent" is final, so it cannot be a parent/],
  ['protected: true', '', '', /only lib may inherit/],
  ['abstract: true, intermediate: true', '', '', /Make "child" abstract/],
  ['', 'abstract: true', '', /"child" is abstract/],
  ['', 'final: true', 'vars: {a: 1}', /final, so "vars" cannot be set/],
  ['', 'final: true', 'vars: !override {}', /final, so "vars" cannot be set/],
  ['', 'protected: true', 'protected: false', /cannot be undone/],
  ['attribute-control: {vars: {final: true}}', 'vars: {a: 1}', '', /has made "vars" final/],
  ['attribute-control: {voting: {final: true}}', '', 'voting: false', /has made "voting" final/],
  ['secret-exposure: fail', 'secret-exposure: ignore', '', /cannot be changed/],
  ['semaphores: s', 'run: {name: r, semaphores: s}', '', /both take the semaphore/],
  ['post-review: true', '', '', /post-review/],
  ['allowed-projects: [lib, app]', 'allowed-projects: [lib, config]', '', /only "lib" may/],
])('refused: {%s} {%s} {%s}', (parent, child, entry, message) => {
  expect(family(parent, child, entry).faults).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['abstract: true', '', ''],
  ['', 'final: true', 'voting: false, files: x, dependencies: [], vars: {}'],
  ['', 'protected: true', 'timeout: 5'],
  ['attribute-control: {vars: {final: true}}, vars: {a: 1}', 'timeout: 5', ''],
  ['allowed-projects: here/app', '', ''],
])('allowed: {%s} {%s} {%s}', (parent, child, entry) => {
  const { layout, faults, names } = family(parent, child, entry);
  expect([messagesOf(layout), faults, names]).toEqual([[], [], ['child']]);
});

test('any project may list a protected job, but not change how it runs', () => {
  const lib = '- job: {name: root, protected: true}\n- job: {name: guarded, parent: root}';
  const listed = (entry) =>
    freeze(layoutOf({ lib, app: `- project: {check: {jobs: [guarded: {${entry}}]}}` })).faults;

  expect(listed('voting: false')).toEqual([]);
  expect(listed('vars: {a: 1}')).toEqual([expect.stringContaining('protected')]);
});

test('an intermediate job passes through an abstract one', () => {
  const { faults } = freeze(
    layoutOf({
      app: `
        - job: {name: a, abstract: true, intermediate: true}
        - job: {name: b, parent: a, abstract: true}
        - job: {name: c, parent: b}
        - project: {check: {jobs: [c]}}
      `,
    }),
  );
  expect(faults).toEqual([]);
});

test('a job with nothing to run is refused, and the default parent is the tenant’s', () => {
  const layout = layoutOf(
    { config: '- job: {name: root, parent: null}', app: '- job: {name: a}\n- project: {check: {jobs: [a]}}' },
    { tenant: 'default-parent: root' },
  );
  expect(freeze(layout).faults).toEqual([expect.stringContaining('nothing to run')]);
});
