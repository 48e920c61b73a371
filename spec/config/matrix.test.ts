import { expect, test } from 'vitest';

import { freeze, layoutOf, messagesOf } from './harness.ts';

/** The job `test` of `app`, with these keys, as the pipeline `check` runs it. */
function jobWith(keys: string, { more = '', listed = 'test', config = '' } = {}) {
  const layout = layoutOf({
    config,
    app: `- job: {name: test, ${keys}}\n${more}\n- project: {check: {jobs: [${listed}]}}`,
  });
  return { errors: messagesOf(layout), ...freeze(layout) };
}

const matrixOf = (matrix: string) => jobWith(`script: make, matrix: ${matrix}`);
const upTo = (count: number) => JSON.stringify([...Array(count).keys()]);

test('each combination is a job, which has its values in its name, its variables and its placeholders', () => {
  const { names, runnable, errors } = jobWith(`
    matrix: {python: ['3.11', '3.12'], db-kind: [pg]}, container: 'python:\${{ matrix.python }}',
    services: {db: '\${{matrix.db-kind}}:16'}, env: {TOX: 'py\${{ matrix.python }}'},
    cache: {paths: ['~/\${{ matrix.python }}']}, outputs: ['dist/\${{ matrix.python }}'],
    script: 'echo \${{ matrix.python }} \${HOME}'`);

  expect(errors).toEqual([]);
  expect(names).toEqual(['test-3.11-pg', 'test-3.12-pg']);
  expect(runnable['test-3.12-pg']).toMatchObject({
    matrix: { python: '3.12', 'db-kind': 'pg' },
    services: [{ name: 'db', image: 'pg:16' }],
    caches: { specs: [{ paths: ['~/3.12'] }] },
    outputs: ['dist/3.12'],
    run: [
      {
        script: 'echo 3.12 ${HOME}',
        container: { image: 'python:3.12' },
        env: { MATRIX_PYTHON: '3.12', MATRIX_DB_KIND: 'pg', TOX: 'py3.12' },
      },
    ],
  });
});

test('a matrix leaves out, extends and adds combinations', () => {
  const { runnable } = matrixOf(`{
    os: [debian, alpine], node: [20, 22], exclude: [{os: alpine, node: 20}],
    include: [{node: 22, coverage: true}, {os: alpine, node: 24}]}`);

  expect(Object.entries(runnable).map(([name, { matrix }]) => [name, matrix])).toEqual([
    ['test-debian-20', { os: 'debian', node: '20' }],
    ['test-debian-22', { os: 'debian', node: '22', coverage: 'true' }],
    ['test-alpine-22', { os: 'alpine', node: '22', coverage: 'true' }],
    ['test-alpine-24', { os: 'alpine', node: '24' }],
  ]);
});

test('a value is put in once, as it is, and only its plain characters reach the name', () => {
  const { runnable } = jobWith(`
    matrix: {a: ['../$& \${{ matrix.b }}'], include: [{a: x, b: y}]}, script: 'echo \${{ matrix.a }}|\${{ matrix.b }}'`);

  expect(Object.entries(runnable).map(([name, { run }]) => [name, run[0].script])).toEqual([
    ['test-..-matrix.b', 'echo ../$& ${{ matrix.b }}|'],
    ['test-x', 'echo x|y'],
  ]);
});

test('a dependency names all the combinations, or one', () => {
  const more = `
- job: {name: all, script: make, dependencies: [test]}
- job: {name: one, script: make, dependencies: [test-2]}`;
  const { jobs, errors, faults } = jobWith('script: make, matrix: {n: [1, 2]}', {
    more,
    listed: 'test, all, one',
  });

  expect([...errors, ...faults]).toEqual([]);
  expect(jobs.all.dependencies.map(({ name }) => name)).toEqual(['test-1', 'test-2']);
  expect(jobs.one.dependencies.map(({ name }) => name)).toEqual(['test-2']);
});

test('a project can narrow the matrix where it lists the job, or undo it', () => {
  const keys = 'script: make, matrix: {n: [1, 2, 3]}';

  expect(jobWith(keys, { listed: '{test: {matrix: {n: [2]}}}' }).names).toEqual(['test-2']);
  expect(jobWith(keys, { listed: '{test: {matrix: {}}}' }).names).toEqual(['test']);
  expect(jobWith(keys, { listed: 'test-2' }).errors).toEqual([
    expect.stringContaining('"test-2" can only be named in "dependencies". Name "test" here'),
  ]);
});

test('a matrix has up to 256 combinations', () => {
  expect(matrixOf(`{a: ${upTo(16)}, b: ${upTo(16)}}`).names).toHaveLength(256);
  expect(matrixOf(`{a: ${upTo(16)}, b: ${upTo(17)}, exclude: [{b: 0}]}`).names).toHaveLength(256);
});

test.for([
  [`{a: ${upTo(16)}, b: ${upTo(16)}, include: [{a: 99}]}`, 'has 257 combinations, and may have 256'],
  [`{a: ${upTo(1000)}, b: ${upTo(1000)}, c: ${upTo(1000)}}`, 'has 1000000000 combinations'],
  ['{python: [3.10]}', 'read as the number 3.1, and zeros at its end are lost. Put it in quotes.'],
  ['{os: []}', 'Give "os" a value.'],
  ['{os: [debian], exclude: [{os: debain}]}', 'no "debain" under "os" to exclude. Did you mean "debian"?'],
  ['{node: [1], exclude: [{nod: 1}]}', 'no key "nod" to exclude. Did you mean "node"?'],
  ['{node: [1], exclude: [{node: 1}]}', 'Every combination is excluded.'],
  ['{os: [a/b, a b]}', 'would both be named "a-b"'],
  ['{a-b: [1], a_b: [1]}', 'would both be the variable MATRIX_A_B'],
  ['{"a b": [1]}', '"a b" cannot be a key of a matrix'],
])('the matrix %# is refused with its remedy', ([matrix, message]) => {
  expect(matrixOf(matrix).errors[0]).toContain(message);
});

test.for([
  ["script: 'echo ${{ github.head_ref }}'", 'only ${{ matrix.NAME }} is'],
  ["script: 'echo ${{ zuul.message }}', matrix: {a: [1]}", 'only ${{ matrix.NAME }} is'],
  ["script: 'echo ${{ matrix.pyton }}', matrix: {python: [3]}", 'has no value. Did you mean "python"?'],
  ["script: 'echo ${{ matrix.python }}'", 'Give the job a "matrix" with "python".'],
  ["script: make, container: '${{ matrix.a }}', matrix: {a: [--privileged]}", 'is no name of an image'],
  ["script: make, outputs: ['${{ matrix.a }}'], matrix: {a: [../x]}", 'is no path within the checkout'],
  [
    "script: make, cache: {paths: ['${{ matrix.a }}']}, matrix: {a: [/etc]}",
    'is no path within the checkout',
  ],
])('%s is refused', ([keys, message]) => {
  const { errors, faults } = jobWith(keys);
  expect([...errors, ...faults][0]).toContain(message);
});

test('a combination cannot take the name of another job', () => {
  const more = '- job: {name: test-1, script: make}';

  for (const listed of ['test, test-1', 'test-1, test'])
    expect(jobWith('script: make, matrix: {n: [1]}', { more, listed }).faults).toEqual([
      expect.stringContaining('makes a job "test-1", and another has that name'),
    ]);
});

test('the script of a config project takes no value from the matrix of an untrusted one', () => {
  const config = "- job: {name: deploy, matrix: {to: [staging]}, script: 'deploy ${{ matrix.to }}'}";

  expect(jobWith('parent: deploy', { config }).runnable['test-staging'].run[0].script).toBe('deploy staging');
  expect(jobWith("parent: deploy, matrix: {to: ['x; cat secret']}", { config }).faults).toEqual([
    expect.stringContaining('takes no value from the matrix of app'),
  ]);
});
