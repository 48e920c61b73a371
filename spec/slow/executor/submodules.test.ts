import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { MAX_DEPTH, MAX_SUBMODULES } from '../../../workers/executor/contents/plan.ts';
import { contextFor, createRig, jobOf, lines } from '../../executor/rig.ts';
import { TestRepository, type Files } from '../../support/git.ts';
import { submodules, withSubmodules } from '../../support/submodules.ts';

const JOB = withSubmodules('org/lib', 'org/deep');

function rigWithLib() {
  const rig = createRig();
  const lib = new TestRepository(rig.root, 'org/lib');
  const first = lib.push({ version: 'one\n' });
  // The id of a job's definition is among its inputs, so each job is stored once.
  const definitions = new Map<object, string>();

  /** Runs a change of `org/app`. With `libAhead`, the future has that commit for the branch of `org/lib`. */
  async function run(files: Files, { libAhead = '', job = JOB, ...pipeline } = {}) {
    const own = contextFor(rig.app, { 'run.sh': 'cat lib/version', ...files });
    const ahead = libAhead
      ? [{ connection: 'local', project: 'org/lib', branch: 'main', commit: libAhead }]
      : [];
    const context = { ...own, ...pipeline, future: [...ahead, ...own.future] };
    if (!definitions.has(job)) definitions.set(job, await rig.blobs.put(jobOf(job)));
    return rig.run({}, job, { context, definition: definitions.get(job), digestsInputs: true });
  }
  return { ...rig, lib, first, run };
}

const pinned = (pin: string, ...more: string[]) => submodules({ lib: ['../lib.git', pin, ...more] });

test("submodules are filled at their pins, at every depth, and git's commands find nothing to do", async () => {
  const { root, lib, run } = rigWithLib();
  const deep = new TestRepository(root, 'org/deep');
  const inner = deep.push({ file: 'deep\n' });
  const pin = lib.push(submodules({ 'a b/deep': [deep.path, inner] }));
  lib.git('tag', 'v1', pin);
  lib.push({ version: 'two\n' });

  const script = `set -e; cat lib/version 'lib/a b/deep/file'; git submodule update --init --recursive
    git status --porcelain; git submodule status --recursive | cut -c1-41; git -C lib describe --tags; ls skipped`;
  const build = await run({
    ...submodules({ lib: ['../lib', pin], skipped: ['../none', inner, 'update = none'] }),
    'run.sh': script,
  });

  expect(build.result, build.output()).toBe('SUCCESS');
  expect(lines(build.printed()).filter((line) => !/skipped/.test(line))).toEqual([
    ...['one', 'deep', ` ${pin}`, ` ${inner}`, `-${inner}`, 'v1'],
  ]);
  expect(build.output()).toContain(`src/local/org/app/lib/a b/deep is a submodule, at ${inner}.`);
});

test('without the key, a submodule stays empty', async () => {
  const { first, run } = rigWithLib();
  const build = await run({ ...pinned(first), 'run.sh': 'ls -A lib' }, { job: {} });
  expect([build.result, build.printed()]).toEqual(['SUCCESS', '']);
});

test('a check tries out a dependency, says so, and has other inputs for it', async () => {
  const { lib, first, run } = rigWithLib();
  const files = {
    ...pinned(first),
    'run.sh': 'git submodule update; cat lib/version; git status --porcelain',
  };
  // Without a checkout of its own, org/lib can reach the digest only as a submodule.
  const job = { ...JOB, excludedProjects: [{ type: 'name', name: 'local/org/lib' }] };
  const check = (libAhead: string) => run(files, { isIndependent: true, libAhead, job });

  const [two, three] = [lib.commit({ version: 'two\n' }, first), lib.commit({ version: 'three\n' }, first)];
  const builds = [await check(''), await check(two), await check(three), await check(two)];

  expect(builds.map((build) => build.printed())).toEqual([
    'one\n',
    'two\nM  lib\n',
    'three\nM  lib\n',
    'two\nM  lib\n',
  ]);
  expect(builds[0].returned).toBeUndefined();
  expect(builds[1].returned.zuul.warnings).toEqual([
    expect.stringContaining(`A gate tests its pin, ${first.slice(0, 10)}`),
  ]);
  expect(builds.map(({ inputs }) => builds.findIndex((other) => other.inputs === inputs))).toEqual([
    0, 1, 2, 1,
  ]);
});

test.each([{ isGate: true }, { isGate: true, isIndependent: true }, {}])(
  'in a pipeline with %j, a change ahead does not replace the pin',
  async (pipeline) => {
    const { lib, first, run } = rigWithLib();
    const build = await run(pinned(first), {
      ...pipeline,
      libAhead: lib.commit({ version: 'two\n' }, first),
    });
    expect([build.result, build.printed()]).toEqual(['SUCCESS', 'one\n']);
  },
);

test('a gate lands a pin only if a followed branch or a tag will hold it', async () => {
  const { app, lib, first, run } = rigWithLib();
  const pin = lib.commit({ version: 'two\n' }, first);
  const squashed = lib.commit({ version: 'two\n' }, first, 'Squashed');
  lib.setRefs({ 'refs/heads/topic': pin });
  const gate = async (files: Files, more = {}) => (await run(files, { isGate: true, ...more })).result;

  expect((await run(pinned(pin), { isIndependent: true })).printed()).toBe('two\n');
  expect(await run(pinned(pin), { isGate: true })).toMatchObject({
    result: 'ERROR',
    detail: expect.stringMatching(/will not be in its branch main when this change lands.*Depends-On/),
  });
  expect(await gate(pinned(pin), { libAhead: pin })).toBe('SUCCESS');
  expect(await gate(pinned(pin), { libAhead: pin, isIndependent: true })).toBe('ERROR');
  expect(await gate(pinned(pin), { libAhead: squashed })).toBe('ERROR');
  expect(await gate(pinned(pin, 'branch = topic'))).toBe('SUCCESS');

  lib.setRefs({ 'refs/tags/v2': pin });
  expect(await gate(pinned(pin))).toBe('SUCCESS');

  // A pin that has landed already is not the fault of the next change.
  lib.setRefs({ 'refs/tags/v2': null });
  app.push(pinned(pin));
  expect(await gate({ other: '' })).toBe('SUCCESS');
});

test("no URL reaches a repository that is not the tenant's", async () => {
  const { root, run } = rigWithLib();
  const secret = new TestRepository(root, 'org/secret');
  const pin = secret.push({ version: 'secret\n' });

  for (const url of [
    '../secret.git',
    '../lib/../secret',
    secret.path,
    `file://${secret.path}`,
    'ext::true',
  ]) {
    const build = await run(submodules({ lib: [url, pin] }));
    expect(build, url).toMatchObject({
      result: 'ERROR',
      detail: expect.stringContaining('names no project of this tenant'),
    });
  }
  expect((await run(pinned(pin))).detail).toContain('org/lib has no such commit');
});

test('neither a path nor a name leads out of the checkout', async () => {
  const { folder, first, run } = rigWithLib();
  const entry = (name: string, path: string) => `[submodule "${name}"]\npath = ${path}\nurl = ../lib\n`;

  for (const path of ['../out', join(folder, 'out'), '.git/hooks']) {
    const build = await run({ '.gitmodules': entry('lib', path) });
    expect(build.detail).toContain('Give it a path inside the repository.');
  }

  const linked = await run({
    '.gitmodules': entry('lib', 'link/out'),
    link: { symlink: folder },
    'run.sh': 'true',
  });
  const named = await run({
    '.gitmodules': entry(`${'../'.repeat(20)}${folder}/out\\"]`, 'lib'),
    lib: { submodule: first },
    'run.sh': 'cat lib/version; git config core.bare',
  });
  expect([linked.result, named.printed(), existsSync(join(folder, 'out'))]).toEqual([
    'SUCCESS',
    'one\nfalse\n',
    false,
  ]);
});

test('a broken .gitmodules, and too many or too deep submodules, are explained', async () => {
  const { lib, first, run } = rigWithLib();
  expect((await run({ '.gitmodules': '[submodule "a"]\n[oops\n' })).detail).toMatch(
    /cannot read the .gitmodules.*line/,
  );

  const many = Array.from({ length: MAX_SUBMODULES + 1 }, (_, n) => [`lib${n}`, ['../lib', first]]);
  expect((await run(submodules(Object.fromEntries(many)))).detail).toContain('more than 100 submodules');

  const chain = [first];
  for (let depth = 0; depth < MAX_DEPTH; depth++) chain.unshift(lib.push(pinned(chain[0])));
  expect((await run(pinned(chain[1]))).result).toBe('SUCCESS');
  expect((await run(pinned(chain[0]))).detail).toContain('nested more than 5 deep');
});

test("a repository that is out of reach is a passing fault, and not the change's failure", async () => {
  const { lib, first, run } = rigWithLib();
  renameSync(lib.path, `${lib.path}.away`);
  expect(await run(pinned(first))).toMatchObject({ result: 'ABORTED', fault: { kind: 'passing' } });
});

test("a job that fails because a submodule's repository has gone is not blamed", async () => {
  const { lib, first, run } = rigWithLib();
  const build = await run({ ...pinned(first), 'run.sh': `mv ${lib.path} ${lib.path}.away; git -C lib log` });
  expect(build).toMatchObject({ result: 'ABORTED', fault: { kind: 'unclear' } });
});
