import { describe, expect, test } from 'vitest';

import { until } from '../support/wait.ts';
import { createRig, isAlive, lines, pidsIn, script } from './rig.ts';

const ALL_PHASES = {
  preRun: [script('pre.sh')],
  run: [script('run.sh'), script('run2.sh')],
  postRun: [script('post.sh'), script('post2.sh')],
  cleanupRun: [script('cleanup.sh')],
};

/** Every script prints its name and what it knows of the result, and then does what the test adds. */
function scripts(more: Record<string, string> = {}) {
  const names = ['pre', 'run', 'run2', 'post', 'post2', 'cleanup'];
  return Object.fromEntries(
    names.map((name) => [`${name}.sh`, `echo ${name} $SLUICE_SUCCESS\n${more[name] ?? ''}\n`]),
  );
}

const returning = (data: unknown) => `echo '${JSON.stringify(data)}' > "$SLUICE_RETURN"`;

describe('the phases of a job', () => {
  test('run in order, and a job whose steps all pass is a success', async () => {
    const build = await createRig().run(scripts(), ALL_PHASES);

    expect(build).toMatchObject({ result: 'SUCCESS', logUrl: 'http://ci.test/attempt1/' });
    expect(lines(build.printed())).toEqual(['pre', 'run', 'run2', 'post true', 'post2 true', 'cleanup true']);
  });

  test('a script that fails is told if it was saved with CRLF', async () => {
    const outputOf = async (text: string) => (await createRig().run({ 'run.sh': text })).output();

    expect(await outputOf('#!/bin/sh\r\nset -e\r\ntrue\r\n')).toContain('Windows line endings');
    expect(await outputOf('false\n')).not.toContain('Windows');
  });

  test.each([
    ['pre', 'RETRY', ['pre', 'post false', 'post2 false', 'cleanup false']],
    ['run', 'FAILURE', ['pre', 'run', 'post false', 'post2 false', 'cleanup false']],
    ['post', 'POST_FAILURE', ['pre', 'run', 'run2', 'post true', 'post2 false', 'cleanup false']],
  ])('a failing %s step gives %s', async (step, result, printed) => {
    const build = await createRig().run(scripts({ [step]: 'exit 3' }), ALL_PHASES);

    expect(build.result).toBe(result);
    expect(build.detail).toContain(`${step}.sh of org/app ended with exit status 3`);
    expect(lines(build.printed())).toEqual(printed);
  });

  test('a failing cleanup step changes nothing, and a failing post step hides no failure', async () => {
    const rig = createRig();

    expect((await rig.run(scripts({ cleanup: 'exit 1' }), ALL_PHASES)).result).toBe('SUCCESS');
    expect((await rig.run(scripts({ run: 'exit 1', post: 'exit 1' }), ALL_PHASES)).result).toBe('FAILURE');
  });

  test('zuul.retry overrides which failures are tried again', async () => {
    const rig = createRig();
    const failing = (retry: boolean) => `${returning({ zuul: { retry } })}; exit 1`;

    expect((await rig.run(scripts({ pre: failing(false) }), ALL_PHASES)).result).toBe('FAILURE');
    expect((await rig.run(scripts({ run: failing(true) }), ALL_PHASES)).result).toBe('RETRY');
  });

  test("a child's later steps are skipped when its parent's pre step fails", async () => {
    const at = (level: number, path: string) => script(path, { level });
    const job = {
      preRun: [at(0, 'pre.sh')],
      postRun: [at(1, 'post.sh'), at(0, 'post2.sh')],
      cleanupRun: [at(1, 'cleanup.sh')],
    };
    const build = await createRig().run(scripts({ pre: 'exit 1' }), job);

    expect(lines(build.printed())).toEqual(['pre', 'post2 false']);
  });

  test('a post step that is marked as cleanup runs after a cancel, and the others do not', async () => {
    const job = { postRun: [script('post.sh'), script('post2.sh', { cleanup: true })] };
    const build = await createRig().start(scripts({ run: 'exec sleep 600' }), job);
    await until(() => build.printed() !== '');
    await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(build.printed().match(/^post.*/gm)).toEqual(['post2 false']);
  });

  test('a server that one step starts serves the next, and ends with the build', async () => {
    const build = await createRig().run(
      scripts({ pre: 'sleep 600 & echo pid=$!; echo $! > server', post: 'kill -0 $(cat server)' }),
      ALL_PHASES,
    );

    expect(build.result).toBe('SUCCESS');
    expect(pidsIn(build.output()).map(isAlive)).toEqual([false]);
  });
});

describe('a timeout', () => {
  test('ends a hanging step, and the post steps still run', async () => {
    const build = await createRig().run(
      { 'run.sh': 'sleep 600', 'post.sh': 'echo post' },
      { timeoutSeconds: 0.2, postRun: [script('post.sh')] },
    );

    expect(build).toMatchObject({
      result: 'TIMED_OUT',
      detail: 'The run script run.sh of org/app ran out of time.',
    });
    expect(build.printed()).toMatch(/^post$/m);
  });

  test('of the pre steps alone has the job tried again', async () => {
    const job = { preTimeoutSeconds: 0.1, preRun: [script('pre.sh')] };
    expect((await createRig().run(scripts({ pre: 'sleep 600' }), job)).result).toBe('RETRY');
  });

  test('applies to a job that sets none', async () => {
    const build = await createRig({ limits: { defaultTimeoutMs: 100 } }).run({ 'run.sh': 'sleep 600' });
    expect(build.result).toBe('TIMED_OUT');
  });

  test('of a post step is a POST_FAILURE', async () => {
    const job = { postTimeoutSeconds: 0.1, postRun: [script('post.sh')] };
    expect((await createRig().run({ 'run.sh': '', 'post.sh': 'sleep 600' }, job)).result).toBe(
      'POST_FAILURE',
    );
  });

  test('longer than a timer can hold does not fire at once', async () => {
    const build = await createRig().run({ 'run.sh': 'sleep 0.05' }, { timeoutSeconds: 10 ** 9 });
    expect(build.result).toBe('SUCCESS');
  });
});

describe('a job that pauses', () => {
  const data = { zuul: { pause: true }, port: 5000 };
  const pausing = scripts({ run: `sleep 600 & echo pid=$!\n${returning(data)}` });

  test('keeps its processes until it is resumed, and then runs its post steps', async () => {
    const build = await createRig().start(pausing, ALL_PHASES);

    expect((await build.heard('attempt-paused')).returned).toEqual(data);
    expect(pidsIn(build.output()).map(isAlive)).toEqual([true]);
    expect(build.printed()).not.toContain('post');

    await build.resume();
    expect(await build.outcome()).toMatchObject({ result: 'SUCCESS', returned: data });
    expect(build.printed()).toContain('post true');
    expect(pidsIn(build.output()).map(isAlive)).toEqual([false]);
  });

  test('can be cancelled, which runs only its cleanup steps', async () => {
    const build = await createRig().start(pausing, ALL_PHASES);
    await build.heard('attempt-paused');
    await build.cancel();

    expect((await build.outcome()).result).toBe('ABORTED');
    expect(lines(build.printed()).slice(-2)).toEqual(['run2', 'cleanup false']);
  });

  test('does not if it has failed', async () => {
    const rig = createRig();
    const build = await rig.run({ 'run.sh': `${returning(data)}; exit 1` });

    expect(build.result).toBe('FAILURE');
    expect(rig.told.map(({ type }) => type)).toEqual(['attempt-ended']);
  });
});

describe('failure-output', () => {
  test('is told while the job still runs, once, and fails a job that exits with 0', async () => {
    const rig = createRig();
    const waiting = `echo "test_a ... FAILED"; echo "test_b FAILED"; until [ -e '${rig.folder}/go' ]; do sleep 0.02; done`;
    const build = await rig.start({ 'run.sh': waiting }, { failureOutput: ['^never', '(?i)failed$'] });

    await build.heard('attempt-failing');
    expect(rig.told).toHaveLength(1);

    await rig.run({ 'run.sh': `touch '${rig.folder}/go'` });
    expect(await build.outcome()).toMatchObject({
      result: 'FAILURE',
      detail: expect.stringContaining('(?i)failed$'),
    });
    expect(rig.told.filter(({ type }) => type === 'attempt-failing')).toHaveLength(1);
  });

  test('is found in a last line with no end, and in one that is written in parts', async () => {
    const rig = createRig();
    const job = { failureOutput: ['FAILED'] };
    expect((await rig.run({ 'run.sh': 'printf FAILED' }, job)).result).toBe('FAILURE');

    const go = `${rig.folder}/go`;
    const build = await rig.start(
      { 'run.sh': `printf FAI; until [ -e '${go}' ]; do sleep 0.02; done; echo LED` },
      job,
    );
    await until(() => build.output().endsWith('FAI'));
    await rig.run({ 'run.sh': `touch '${go}'` });
    expect((await build.outcome()).result).toBe('FAILURE');
  });

  test('is not looked for in other phases, nor across lines', async () => {
    const files = scripts({ pre: 'echo BAD NEWS', run: 'echo BAD; echo NEWS', post: 'echo BAD NEWS' });
    const build = await createRig().run(files, { ...ALL_PHASES, failureOutput: ['BAD\\sNEWS'] });
    expect(build.result).toBe('SUCCESS');
  });

  test('that is not valid is named in the log, and the others still count', async () => {
    const build = await createRig().run({ 'run.sh': 'echo oops' }, { failureOutput: ['[a', 'oo(?=ps)'] });

    expect(build.result).toBe('FAILURE');
    expect(build.output()).toContain('The pattern "[a" is not valid');
  });
});

describe('returned data', () => {
  test('of all steps is merged, and their artifacts and warnings add up', async () => {
    const [wheel, docs] = [
      { name: 'wheel', url: 'a.whl' },
      { name: 'docs', url: 'docs/', metadata: { type: 'site' } },
    ];
    const first = {
      a: { x: 1, y: 1 },
      zuul: { artifacts: [wheel], warnings: ['one'], child_jobs: ['a', 'b'] },
    };
    const second = { a: { y: 2 }, zuul: { artifacts: [docs], warnings: ['two'], child_jobs: [] } };
    const build = await createRig().run(
      scripts({ pre: returning(first), post: returning(second) }),
      ALL_PHASES,
    );

    const artifacts = [wheel, docs].map((one) => ({ ...one, url: build.logUrl + one.url }));
    expect(build.returned).toEqual({
      a: { x: 1, y: 2 },
      zuul: { artifacts, warnings: ['one', 'two'], child_jobs: [] },
    });
  });

  test('can say where the logs are', async () => {
    const build = await createRig().run({
      'run.sh': returning({ zuul: { log_url: 'https://logs.test/1/' } }),
    });
    expect(build.logUrl).toBe('https://logs.test/1/');
  });

  test.each([
    ['echo "{" > "$SLUICE_RETURN"', 'is not JSON'],
    [returning([1]), 'wrong value at the top'],
    [returning({ zuul: { child_jobs: 'a' } }), 'wrong value at zuul.child_jobs'],
    [returning({ zuul: { artifacts: [{ name: 'a' }] } }), 'wrong value at zuul.artifacts.0.url'],
    [returning({ zuul: { warnings: [1] } }), 'wrong value at zuul.warnings.0'],
    [returning({ zuul: { pause: 'yes' } }), 'wrong value at zuul.pause'],
    [returning({ zuul: { log_url: 'javascript:alert(1)' } }), 'wrong value at zuul.log_url'],
    [`echo '{"a":${'['.repeat(5000)}${']'.repeat(5000)}}' > "$SLUICE_RETURN"`, 'nested more than 32 deep'],
    ['head -c 300000 /dev/zero > "$SLUICE_RETURN"', 'more than 262144 bytes'],
    ['mkfifo "$SLUICE_RETURN"', 'is not a regular file'],
    ['ln -s "$SLUICE_VARS" "$SLUICE_RETURN"', 'Make it a regular file'],
  ])('that cannot be used is an error: %#', async (text, reason) => {
    const build = await createRig().run({ 'run.sh': text });

    expect(build).toMatchObject({ result: 'ERROR', detail: expect.stringContaining(reason) });
    expect(build.returned).toBeUndefined();
  });
});
