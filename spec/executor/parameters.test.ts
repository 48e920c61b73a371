import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { NO_COMMIT } from '../../model/change.ts';
import { contextFor, createRig, lines, refContext } from './rig.ts';

const environment = (text: string) => Object.fromEntries(lines(text).map((line) => line.split(/=(.*)/, 2)));

describe('a job is told', () => {
  test('its extra-vars over its vars', async () => {
    const job = { variablesJson: '{"a": 1, "b": 1}', extraVariablesJson: '{"b": 2}' };
    const build = await createRig().run({ 'run.sh': 'cat "$SLUICE_VARS"' }, job);

    expect(JSON.parse(build.printed())).toMatchObject({ a: 1, b: 2 });
  });

  test("of its change in its environment, which has nothing of the node's but PATH", async () => {
    vi.stubEnv('FORGE_TOKEN', 'secret');
    onTestFinished(() => void vi.unstubAllEnvs());
    const rig = createRig();
    const ahead = [{ connection: 'local', project: 'org/app', number: 5, patchset: 1 }];
    const context = { ...contextFor(rig.app, { 'run.sh': 'env' }), ahead };
    const { PWD, SHLVL, _, ...env } = environment((await rig.run({}, {}, { context })).printed());

    const inHome = expect.stringContaining(`${env.HOME}/`);
    expect(env).toEqual({
      PATH: process.env.PATH,
      HOME: expect.stringContaining(rig.workDir),
      TMPDIR: inHome,
      SLUICE_CHECKOUTS: `${env.SLUICE_SRC}/local/org/app`,
      LANG: 'C.UTF-8',
      CI: 'true',
      SLUICE_SRC: `${env.HOME}/src`,
      SLUICE_LOGS: inHome,
      SLUICE_RETURN: inHome,
      SLUICE_VARS: expect.stringContaining(rig.workDir),
      SLUICE_ENV: expect.stringContaining(rig.workDir),
      SLUICE_PROCESS_MARK: expect.any(String),
      ZUUL_UUID: 'attempt1',
      ZUUL_PIPELINE: 'gate',
      ZUUL_PROJECT: 'org/app',
      ZUUL_BRANCH: 'main',
      ZUUL_CHANGE: '7',
      ZUUL_PATCHSET: '2',
      ZUUL_CHANGE_IDS: '5,1 7,2',
      ZUUL_COMMIT: context.merge!.commit,
      ZUUL_REF: 'refs/zuul/main/Zattempt1',
      ZUUL_URL: `file://${env.HOME}/src/local`,
      ZUUL_VOTING: '1',
    });
  });

  test('where to fetch what is under test', async () => {
    const fetch = 'cd; git init -q -b x copy; cd copy; git fetch -q "$ZUUL_URL/$ZUUL_PROJECT" "$ZUUL_REF"';
    const build = await createRig().run({ 'run.sh': `${fetch}; git rev-parse FETCH_HEAD` });

    expect(build.printed()).toBe(`${build.context.merge.commit}\n`);
  });

  test('of its ref', async () => {
    const rig = createRig();
    const commit = rig.app.push({ 'run.sh': 'env; cp "$SLUICE_VARS" "$SLUICE_LOGS/vars"' });
    const build = await rig.run({}, {}, { context: refContext(rig.app, 'refs/tags/v1', NO_COMMIT, commit) });

    expect(environment(build.printed())).toMatchObject({
      ZUUL_OLDREV: NO_COMMIT,
      ZUUL_NEWREV: commit,
      ZUUL_SHORT_OLDREV: '0000000',
      ZUUL_SHORT_NEWREV: commit.slice(0, 7),
    });
    expect(build.printed()).not.toMatch(/ZUUL_(CHANGE|BRANCH)/);
    expect(JSON.parse(build.read('vars')).zuul).toMatchObject({
      ref: 'refs/tags/v1',
      tag: 'v1',
      newrev: commit,
    });
  });

  test('its variables unchanged, over those that it inherits, and no variable replaces zuul', async () => {
    const variablesJson =
      '{"python": 3.10, "big": 12345678901234567890, "db": {"user": "me \\" 1"}, "zuul": 1}';
    const artifacts = [{ name: 'wheel', url: 'a.whl', job: 'build' }];
    const inherited = { variables: { python: 2, db: { user: 'parent', port: 5432 } }, artifacts };
    const build = await createRig().run(
      { 'run.sh': 'cat "$SLUICE_VARS"' },
      { variablesJson },
      { inherited, number: 2 },
    );

    expect(build.printed()).toContain('"python": 3.10,');
    expect(build.printed()).toContain('"big": 12345678901234567890,');

    const project = {
      name: 'org/app',
      short_name: 'app',
      canonical_hostname: 'local',
      src_dir: 'src/local/org/app',
    };
    const item = { project, branch: 'main', change: '7', patchset: '2' };
    expect(JSON.parse(build.printed())).toMatchObject({
      db: { user: 'me " 1', port: 5432 },
      zuul: {
        ...item,
        build: 'attempt1',
        job: 'test',
        attempts: 2,
        event_id: 'event-1',
        artifacts,
        items: [item],
        projects: { 'local/org/app': { ...project, checkout: 'main', required: false } },
      },
    });
  });
});
