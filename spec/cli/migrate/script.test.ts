import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { migrateJob, runScript } from './support.ts';

/** A job that names its own container is run by sh, and any other by bash. */
const SHELLS = [
  ['bash', {}],
  ['sh', { container: 'debian' }],
] as const;

async function run(steps: object[], more = {}, env = {}) {
  return runScript((await migrateJob({ steps, ...more })).job, env);
}

test.for(SHELLS)(
  'in %s, a step keeps its folder and variables to itself, and a failure ends the job',
  async ([, job]) => {
    const steps = [
      { run: 'mkdir sub; cd sub; touch here; export A=1; exit 0' },
      { run: 'echo "[$A$B]" *', env: { B: "it's $HOME" } },
      { run: 'echo "[$B]" *', 'working-directory': 'sub' },
      { run: "cat <<END\n indented\nEND\necho 'one\ntwo'" },
      { run: 'false | true\necho unreached', shell: 'bash' },
      { run: 'echo unreached' },
    ];
    expect(await run(steps, job)).toMatchObject({
      status: 1,
      lines: ["[it's $HOME] sub", '[] here', ' indented', 'one', 'two'],
    });
  },
);

test.for(SHELLS)('in %s, steps hand on variables, outputs and folders of programs', async ([, job]) => {
  const first = `mkdir bin; printf '#!/bin/sh\\necho tool' >bin/tool; chmod +x bin/tool; echo "$PWD/bin" >>"$GITHUB_PATH"
printf 'Mode=a=b\\nTEXT<<END\\none\\ntwo\\nEND\\n' >>"$GITHUB_ENV"
echo "the-size=3" >>"$GITHUB_OUTPUT"`;
  const steps = [
    { id: 'first', run: first },
    { run: 'tool; echo "$TEXT" ${{ env.mode }}', if: "steps.first.outputs.the-size == '3'" },
    { run: 'echo skipped', if: "steps.first.outputs.the-size != '3'" },
    { run: 'set -u; echo "[${{ steps.first.outputs.none }}${{ env.NONE }}]"' },
  ];
  expect(await run(steps, job)).toMatchObject({ status: 0, lines: ['tool', 'one', 'two a=b', '[]'] });
});

test.for(SHELLS)('in %s, steps may fail, or run after a failure', async ([, job]) => {
  const steps = [
    { id: 'shaky', run: 'false\necho unreached', 'continue-on-error': true },
    { run: 'echo ${{ steps.shaky.outcome }}' },
    { run: 'echo unreached', if: 'failure()' },
    { run: 'exit 3' },
    { run: 'echo unreached' },
    { run: 'echo failed', if: 'failure()' },
    { run: 'echo always', if: '${{ !cancelled() }}' },
  ];
  expect(await run(steps, job)).toMatchObject({ status: 1, lines: ['failure', 'failed', 'always'] });
});

test('a value of the build stays text, however the step quotes it', async () => {
  const value = `$(touch made)'";\`touch made\``;
  const branch = '${{ github.base_ref }}';
  const steps = [
    { name: `On ${branch}`, run: `echo ${branch}; echo "${branch}" # it's so\necho '${branch}'` },
    { run: `cat <<END\n${branch}\nEND` },
    { run: `echo "$(echo '${branch}')"`, shell: 'sh' },
    { run: 'echo "$B"', env: { B: branch }, if: "contains(github.base_ref, 'touch')" },
    { id: 'copy', run: 'echo "it=$ZUUL_BRANCH" >>"$GITHUB_OUTPUT"' },
    { run: 'echo "${{ steps.copy.outputs.it }}"' },
  ];
  const { status, lines, folder } = await run(steps, {}, { ZUUL_BRANCH: value });

  expect({ status, lines }).toEqual({ status: 0, lines: Array(7).fill(value) });
  expect(readdirSync(folder)).toEqual([]);
});

test.for([
  { run: 'echo "${{ github.event.pull_request.title }}"' },
  { run: 'echo ${{ github.head_ref || github.ref }}' },
  { run: 'print("${{ github.base_ref }}")', shell: 'python' },
  { run: "cat <<'END'\n${{ github.base_ref }}\nEND" },
  { run: 'echo ran', if: "github.actor == 'bot'" },
  { uses: 'acme/scan@v1', with: { script: 'a\necho ran' }, 'continue-on-error': true },
])('%j is not carried over, and so fails its job', async (step) => {
  expect(await run([step, { run: 'echo later' }])).toMatchObject({
    status: 1,
    lines: [],
    stderr: expect.stringMatching(/^Left to do: .github\/workflows\/ci.yml:\d+: /),
  });
});

test('a secret reaches only the steps that name it, and no other variable is taken for one', async () => {
  const { job } = await migrateJob({
    steps: [
      { run: 'secret_word=own; echo ${secret_word}; env | grep -c hunter2 || true' },
      { run: 'printenv TOKEN', env: { TOKEN: '${{ secrets.key }}' } },
    ],
  });

  expect(runScript(job, { SECRET_KEY: 'hunter2' })).toMatchObject({
    status: 0,
    lines: ['own', '0', 'hunter2'],
  });
  expect(runScript(job)).toMatchObject({
    lines: [],
    stderr: expect.stringContaining('SECRET_KEY: has no value'),
  });
});

test('a condition on the matrix is decided by its variables', async () => {
  const { job } = await migrateJob({
    strategy: { matrix: { size: [1, 2, 3] } },
    steps: [{ run: 'echo large', if: 'matrix.size >= 2' }],
  });
  const linesFor = (size) => runScript(job, { MATRIX_SIZE: size }).lines;
  expect(['1', '2', '3'].map(linesFor)).toEqual([[], ['large'], ['large']]);
});

test.for([
  [{ path: 'out' }, ['./a b.txt', './deep/c.log']],
  [{ path: 'out/deep/c.log' }, ['./c.log']],
  [{ path: 'out/*.txt\ntop' }, ['./out/a b.txt', './top']],
  [{ path: '.', 'include-hidden-files': true }, ['./out/.env', './out/a b.txt', './out/deep/c.log', './top']],
] as const)('the artifact %j has the layout that GitHub gives it', async ([inputs, lines]) => {
  const steps = [
    { run: 'mkdir -p out/deep .git; touch top out/.env "out/a b.txt" out/deep/c.log .git/config' },
    { uses: 'actions/upload-artifact@v4', with: inputs },
    { uses: 'actions/download-artifact@v4', with: { name: 'artifact', path: 'got' } },
    { run: 'cd got; find . -type f | sort' },
  ];
  expect(await run(steps)).toMatchObject({ status: 0, lines });
});

test('a step may change the syntax of its shell', async () => {
  expect(await run([{ run: 'touch a b\nshopt -s extglob\necho !(a)' }])).toMatchObject({
    status: 0,
    lines: ['b'],
  });
});

test('a script that is longer than one text may be loads, and is whole', async () => {
  const lines = Array.from({ length: 500 }, (_, index) => `${index} ${'x'.repeat(100)}`);
  expect(await run([{ run: `cat <<END\n${lines.join('\n')}\nEND` }])).toMatchObject({ status: 0, lines });
});
