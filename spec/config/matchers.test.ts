import { describe, expect, test } from 'vitest';

import { freeze, layoutOf, messagesOf } from './harness.ts';

const LIST = '- project: {check: {jobs: [a]}}\n';
const EVERYWHERE = '- project: {name: app, check: {jobs: [a]}}\n';
const job = (name: string, more = '') => `- job: {name: a, vars: {${name}: 1}, ${more}}\n`;

/** The variables of the job `a`, which say which of its variants applied. */
function variantsOn(layout, branch: string | object) {
  const frozen = freeze(layout, typeof branch === 'string' ? { branch } : { testedRef: branch }).jobs.a;
  return frozen && Object.keys(frozen.vars);
}

describe('branches', () => {
  test('an implied branch is taken letter for letter', () => {
    const layout = layoutOf({
      config: EVERYWHERE,
      app: { main: job('main'), 'c++': job('plus'), 'v1.0': job('one') },
    });
    const branches = ['main', 'main-2', 'c++', 'v1.0', 'v1x0'];
    expect(branches.map((branch) => variantsOn(layout, branch))).toEqual([
      ['main'],
      undefined,
      ['plus'],
      ['one'],
      undefined,
    ]);
  });

  test('a config project and a project with one branch imply none', () => {
    expect(variantsOn(layoutOf({ config: { main: job('x') + EVERYWHERE, other: '' } }), 'stable')).toEqual([
      'x',
    ]);
    expect(variantsOn(layoutOf({ config: EVERYWHERE, lib: job('x') }), 'stable')).toEqual(['x']);
  });

  test('explicit patterns match from the start, can be negated, and may look ahead', () => {
    const lib =
      job('s', 'branches: stable') +
      job('n', 'branches: {regex: stable, negate: true}') +
      job('l', 'branches: "(?!main).*"');
    const layout = layoutOf({ config: EVERYWHERE, lib });
    expect(['stable/1', 'unstable', 'main'].map((branch) => variantsOn(layout, branch))).toEqual([
      ['s', 'l'],
      ['n', 'l'],
      ['n'],
    ]);
  });

  test('a pragma comes before the tenant file, and that before the count of branches', () => {
    const on = (lib, options = '') =>
      ['main', 'next'].map((branch) =>
        Boolean(variantsOn(layoutOf({ config: EVERYWHERE, lib }, { options: { lib: options } }), branch)),
      );
    const pragma = (settings: string) => `${job('x')}- pragma: {${settings}}`;

    expect(on({ main: job('x'), other: '' })).toEqual([true, false]);
    expect(on({ main: pragma('implied-branch-matchers: false'), other: '' })).toEqual([true, true]);
    expect(on({ main: pragma('implied-branches: [ne]'), other: '' })).toEqual([false, true]);
    expect(on(pragma('implied-branches: [ne]'))).toEqual([true, true]);
    expect(on(job('x'), 'implied-branch-matchers: true')).toEqual([true, false]);
    expect(on(pragma('implied-branch-matchers: false'), 'implied-branch-matchers: true')).toEqual([
      true,
      true,
    ]);
  });

  test("a project's own item holds for its branch alone, whatever the pragma", () => {
    const layout = layoutOf({ lib: job('x'), app: `${LIST}- pragma: {implied-branch-matchers: false}` });
    expect([variantsOn(layout, 'main'), variantsOn(layout, 'other')]).toEqual([['x'], undefined]);
  });

  test('a tag takes the variants of the branches that contain it, and those that match its ref', () => {
    const app = { main: job('main') + LIST, old: job('old') + job('tagged', 'branches: refs/tags/v') + LIST };
    const on = (...containing: string[]) =>
      variantsOn(layoutOf({ app }), { ref: 'refs/tags/v1', containing });
    expect([on('old'), on('main', 'old'), on()]).toEqual([
      ['old', 'tagged'],
      ['main', 'old', 'tagged'],
      undefined,
    ]);
  });

  test('a job whose parent has no variant for the branch does not run', () => {
    const layout = layoutOf({
      lib: { main: '- job: {name: p}', old: '' },
      config: job('x', 'parent: p') + EVERYWHERE,
    });
    expect([variantsOn(layout, 'main'), variantsOn(layout, 'old')]).toEqual([['x'], undefined]);
  });

  test.each([
    ['override-checkout: old', ['old', 'x']],
    ['required-projects: {name: lib, override-checkout: old}', ['old', 'x']],
    ['override-checkout: old, required-projects: {name: lib, override-checkout: main}', ['main', 'x']],
    ['required-projects: {name: config, override-checkout: old}', ['main', 'x']],
    ['override-checkout: v1.0', ['main', 'x']],
  ])("%s chooses among a parent's variants", (attributes, variants) => {
    const lib = { main: '- job: {name: p, vars: {main: 1}}', old: '- job: {name: p, vars: {old: 1}}' };
    expect(variantsOn(layoutOf({ lib, app: job('x', `parent: p, ${attributes}`) + LIST }), 'main')).toEqual(
      variants,
    );
  });

  test.each([
    ['include-branches: [main, st.ble]', ['main', 'stable']],
    ['exclude-branches: stable', ['main', 'stable/2']],
    ['always-dynamic-branches: stable/.*', ['main', 'stable']],
    ['include-branches: stable, exclude-branches: stable', ['stable']],
  ])('%s', (options, loaded) => {
    const layout = layoutOf(
      { app: { 'stable/2': job('x'), stable: job('x'), main: job('x') } },
      { options: { app: options } },
    );
    expect(layout.jobs.get('a').map(({ origin }) => origin.branch)).toEqual(loaded);
  });

  test('a config project is read from load-branch, else master, else its default branch', () => {
    const from = (config, options = '') =>
      layoutOf({ config }, { options: { config: options } }).jobs.get('base')[0].origin.branch;
    expect([
      from({ main: '', live: '' }),
      from({ main: '', master: '' }),
      from({ master: '', live: '' }, 'load-branch: live'),
    ]).toEqual(['main', 'master', 'live']);
  });
});

describe('files', () => {
  const runs = (attributes: string, files?: string[], entry = '') =>
    freeze(layoutOf({ app: `${job('x', attributes)}- project: {check: {jobs: [a: {${entry}}]}}` }), { files })
      .names.length === 1;

  test.each([
    ['files: src/', ['README', 'src/a.c'], true],
    ['files: src/', ['old/src/a.c'], false],
    ['files: src/', [], true],
    ['files: src/', ['/COMMIT_MSG'], true],
    ['files: src/', undefined, true],
    ['files: ".*MSG"', ['/COMMIT_MSG', 'a'], false],
    ['files: {regex: docs/, negate: true}', ['docs/a'], false],
    ['irrelevant-files: [docs/, .*\\.md$]', ['/COMMIT_MSG', 'docs/a', 'b.md'], false],
    ['irrelevant-files: docs/', ['docs/a', 'b.c'], true],
    ['irrelevant-files: .*', ['/COMMIT_MSG'], true],
    ['files: src/, irrelevant-files: .*\\.md', ['src/a.md'], false],
    ['files: src/, run: ci/a.sh', ['ci/a.sh'], true],
    ['files: src/, include-vars: v.yaml', ['v.yaml'], true],
    ['files: src/, run: ci/a.sh, match-on-config-updates: false', ['ci/a.sh'], false],
    ['files: src/', ['base.sh'], false],
  ])('%s with %j: %s', (attributes, files, expected) => {
    expect(runs(attributes, files)).toBe(expected);
  });

  test('a later matcher replaces an earlier one, unless it is under !inherit', () => {
    expect([runs('files: a', ['a'], 'files: b'), runs('files: a', ['a'], 'files: !inherit b')]).toEqual([
      false,
      true,
    ]);
  });
});

describe('graphs', () => {
  const JOBS = '- job: {name: a, files: never}\n- job: {name: b, files: never}\n- job: {name: c}\n';
  const graph = (jobs: string, more = '') =>
    freeze(layoutOf({ app: `${JOBS}${more}- project: {check: {${jobs}}}` }), { files: ['x'] });

  test('a hard dependency runs whatever its files, and a soft one need not', () => {
    expect(graph('jobs: [a, b: {dependencies: a}, c: {dependencies: b}]').names).toEqual(['a', 'b', 'c']);

    const soft = graph(
      'jobs: [a, noop, c: {dependencies: [{name: a, soft: true}, {name: noop, soft: true}]}]',
    );
    expect(soft.names).toEqual(['noop', 'c']);
    expect(soft.planned.c).toMatchObject({ dependencies: ['noop'], softDependencies: ['noop'] });
  });

  test('a hard dependency that is not listed is an error', () => {
    expect(graph('jobs: [c: {dependencies: a}]').faults).toEqual([
      expect.stringContaining('depends on "a", which does not run'),
    ]);
  });

  test('an initializer comes before all others, and a reporter is left out', () => {
    const { planned } = graph(
      'jobs: [c, first, last]',
      '- job: {name: first, type: initializer}\n- job: {name: last, type: reporter}\n',
    );
    expect(Object.values(planned).map(({ name, dependencies }) => [name, dependencies])).toEqual([
      ['c', ['first']],
      ['first', []],
    ]);
  });

  test('noop has no definition, and fail-fast marks every job', () => {
    const { planned, runnable } = graph('fail-fast: true, jobs: [noop, c]');
    expect([planned.noop.failsFast, planned.c.failsFast, runnable.noop]).toEqual([true, true, undefined]);
  });

  test('templates come first and count once, and a pattern adds to every project that it matches whole', () => {
    const layout = layoutOf({
      config: `
        - job: {name: a}
        - job: {name: b}
        - project-template: {name: t, check: {jobs: [b: {pre-run: once.sh}]}}
        - project: {name: ^here/(app|li), check: {jobs: [noop]}}
        - project: {name: app, templates: [t], check: {jobs: [a]}}
      `,
      app: '- project: {templates: [t]}',
    });
    expect(freeze(layout).names).toEqual(['b', 'a', 'noop']);
    expect(freeze(layout).jobs.b.pre_run).toHaveLength(1);
    expect(freeze(layout, { project: 'lib' }).names).toEqual([]);
  });

  test('a missing template stops only the branches that name it', () => {
    const layout = layoutOf({
      app: { main: '- project: {templates: [gone]}', old: '- project: {check: {jobs: [noop]}}' },
    });
    expect([freeze(layout).faults.length, freeze(layout, { branch: 'old' }).faults.length]).toEqual([1, 0]);
  });

  test('a name that two hosts have must be written in full', () => {
    const errors = (name: string) =>
      messagesOf(
        layoutOf(
          { config: `- job: {name: a, required-projects: ${name}}` },
          { source: 'review: {untrusted-projects: [lib]}' },
        ),
      );

    expect(errors('lib')).toEqual([expect.stringContaining('Write "here/lib" or "review.example.org/lib"')]);
    expect(errors('review.example.org/lib')).toEqual([]);
  });

  test.each([
    ['', '', false],
    ['required-projects: lib', '', true],
    ['required-projects: lib', 'vars: {a: 1}', false],
    ['deduplicate: true', '', true],
  ])('two projects share the job {%s} with {%s}: %s', (attributes, entry, isShared) => {
    const layout = layoutOf({
      config: `- job: {name: a, ${attributes}}`,
      app: LIST,
      lib: `- project: {check: {jobs: [a: {${entry}}]}}`,
    });
    const [one, two] = ['app', 'lib'].map((project) => freeze(layout, { project }).planned.a.sharedKey);
    expect([typeof one, one === two]).toEqual(['string', isShared]);
  });

  test('"deduplicate: false" is shared with nothing', () => {
    expect(
      freeze(layoutOf({ app: job('x', 'deduplicate: false') + LIST })).planned.a.sharedKey,
    ).toBeUndefined();
  });
});
