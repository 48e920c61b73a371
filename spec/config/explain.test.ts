import { expect, test } from 'vitest';

import { explainJob } from '../../config/explain/job.ts';
import { explainVariable } from '../../config/explain/variable.ts';
import { freeze, layoutOf } from './harness.ts';

const layout = layoutOf({
  lib: { main: '- job: {name: parent}', old: '- job: {name: parent}\n- job: {name: ancient}' },
  app: {
    main: `
      - job: {name: broken, bad: 1}
      - job: {name: orphan, parent: ancient}
      - job: {name: pinned, parent: parent, override-checkout: old}
      - job: {name: build, files: src/}
      - job: {name: script, files: src/, run: ci.sh}
      - job: {name: unlisted}
      - project:
          check:
            jobs: [broken, orphan, pinned: {dependencies: build}, build, script, noop: {branches: old}]
    `,
    old: '- project: {check: {jobs: [ancient]}}',
  },
});

function explain(job: string) {
  const { candidates, graph } = freeze(layout, { files: ['ci.sh'] });
  return explainJob(candidates, graph, job, true);
}

test.each([
  ['broken', false, /not defined, or its definition has an error/],
  ['orphan', false, /Its ancestor "ancient" has no variant that applies/],
  ['pinned', true, /no file matcher/],
  [
    'build',
    true,
    /No file matches files \[src\/\] from app \(main\) zuul.d\/z.yaml:4, but "pinned" depends on it/,
  ],
  ['script', true, /but the change edits ci.sh/],
  ['noop', false, /None of the entries that list it applies to main/],
  ['ancient', false, /No item that lists it applies to main/],
  ['unlisted', false, /app does not list it for check/],
  ['biuld', false, /No such job.*Did you mean "build"/],
])('%s', (job, runs, reason) => {
  expect(explain(job)).toMatchObject({ runs, reason: expect.stringMatching(reason) });
});

test('a dropped job comes with the error that dropped it', () => {
  expect(explain('broken').errors).toMatchObject([{ line: 1, message: expect.stringContaining('"bad"') }]);
});

test('a variant that override-checkout chose says so', () => {
  expect(explain('pinned').variants.filter(({ name }) => name === 'parent')).toMatchObject([
    { branch: 'main', applies: false },
    {
      branch: 'old',
      applies: true,
      reason: 'its implied branch old matches old, which override-checkout chose',
    },
  ]);
});

test('a variable is traced through merges, overrides and scopes', () => {
  const { candidates } = freeze(
    layoutOf({
      app: `
        - job: {name: a, vars: {gone: 1, db: {old: 1}}}
        - job: {name: b, parent: a, vars: !override {db: {host: x, a.b: 1}}}
        - job:
            name: c
            parent: b
            vars:
              db:
                host: y
            host-vars: {web: {db: 5}}
        - project: {check: {jobs: [c]}}
      `,
    }),
  );
  const trace = (name: string) =>
    explainVariable(candidates, candidates.jobs[0], name).map(({ scope, value, assignments }) => [
      scope,
      value,
      assignments.map(({ line, effect }) => `${line} ${effect}`),
    ]);

  expect(trace('db')).toEqual([
    ['vars', { host: 'y', 'a.b': 1 }, ['1 overridden', '2 merged', '7 merged']],
    ['host-vars web', 5, ['9 wins']],
  ]);
  expect(trace('db.host')).toEqual([['vars', 'y', ['2 overridden', '8 wins']]]);
  expect(trace('db.a.b')).toEqual([['vars', 1, ['2 wins']]]);
  expect(trace('gone')).toEqual([['vars', undefined, ['1 overridden']]]);
  expect(trace('never')).toEqual([]);
});
