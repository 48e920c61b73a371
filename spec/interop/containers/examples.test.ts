/** The two examples, as they are written, on a real site with real containers. Only their secrets are filled in. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';

import { exampleFiles } from '../../../cli/init/example-files.ts';
import { makeSite, submit } from '../../e2e/rig.ts';
import { PROGRAM } from '../../support/site.ts';
import { until } from '../../support/wait.ts';
import { peer } from '../peers.ts';
import { TestEngine } from './engines.ts';
import { OutsideHost } from './outside.ts';

const WAIT_MS = 300_000;
const README = readFileSync(new URL('../../../examples/README.md', import.meta.url), 'utf8');
const RELEASE = /```yaml\n(- pipeline:.*?)```/s.exec(README)![1];

const EXAMPLES = [
  {
    folder: 'python-library',
    name: 'shelf',
    secret: 'pypi',
    versions: ['3.11', '3.12'],
    credential: `Basic ${btoa('__token__:the-real-token')}`,
  },
  {
    folder: 'node-service',
    name: 'visits',
    secret: 'npm',
    versions: ['20', '22'],
    credential: 'Bearer the-real-token',
  },
];

let [engine, outside, mirror] = [];

beforeAll(async () => {
  outside = new OutsideHost();
  mirror = await outside.serve(
    fileURLToPath(new URL('mirror.js', import.meta.url)),
    peer('packages'),
    outside.far,
  );
  engine = new TestEngine('podman');
  await engine.start();

  for (const image of ['python:3.11', 'python:3.12', 'node:20', 'node:22'])
    await engine.import(image, image.replace(':', '-'));
  await engine.import('postgres:16', 'postgres-16', 'EXPOSE 5432', 'CMD ["start-postgres"]');
}, WAIT_MS);

afterAll(async () => {
  outside.stop();
  await engine.stop();
});

async function startSite(files) {
  const index = `http://${outside.far}/`;
  const toMirror = {
    ...{
      PIP_INDEX_URL: `${index}simple`,
      PIP_TRUSTED_HOST: outside.far,
      PIP_DISABLE_PIP_VERSION_CHECK: '1',
      PIP_TIMEOUT: '200',
    },
    ...{
      TWINE_REPOSITORY_URL: `${index}upload`,
      npm_config_registry: index,
      npm_config_audit: 'false',
      npm_config_update_notifier: 'false',
    },
  };
  const site = makeSite(() => ({
    wrapper: 'bubblewrap',
    projects: { app: files },
    config: `${RELEASE}- pipeline: {name: check, manager: independent}`,
    settings: [
      'container_engine=podman',
      'max_builds=3',
      'total_cpus=3',
      `pass_env=${Object.keys(toMirror)}`,
    ],
  }));
  site.env = { ...engine.env, ...toMirror };
  await site.start();
  return site;
}

test.for(EXAMPLES)(
  '$folder is linted, tested, cached and released',
  { timeout: 2 * WAIT_MS },
  async (example) => {
    const { folder, name, secret, versions, credential } = example;
    const files = exampleFiles(folder);
    expect(files['zuul.yaml'].split('\n').length).toBeLessThan(40);

    const site = await startSite(files);
    const app = site.repo('app');
    const logOf = async ({ log_url: url }) => (await fetch(`${url}job-output.txt`)).text();
    const downloads = () => mirror.printed().match(/GET \/files\//g)?.length ?? 0;

    /** Waits for that many builds of a query, and has each passed. */
    async function passed(query: string, count: number) {
      const builds = await until(
        async () => {
          const found = await site.get(`/api/tenant/main/builds?complete=true&${query}`);
          return found.length >= count && found;
        },
        WAIT_MS,
        500,
      );
      for (const build of builds) expect(build.result, await logOf(build)).toBe('SUCCESS');
      return Object.fromEntries(builds.map((build) => [build.job_name.slice(name.length + 1), build]));
    }

    async function gate(change: string, edits) {
      const commit = submit(app, change, edits);
      const builds = await passed(`pipeline=gate&change=${change === 'first' ? 1 : 2}`, 3);
      await until(() => app.ref('refs/heads/main') === commit);
      return builds;
    }

    const encrypt = [
      'encrypt',
      '-c',
      site.file,
      '--url',
      await site.node!.ready,
      '--project',
      'app',
      '--secret-name',
      secret,
      '--field-name',
      'token',
    ];
    const item = execFileSync(process.execPath, [PROGRAM, ...encrypt], {
      input: 'the-real-token',
    }).toString();
    const first = await gate('first', { 'zuul.yaml': files['zuul.yaml'].replace(/^- secret:.*\n/m, item) });

    // Both versions had a database on the same port at the same time.
    const [older, newer] = versions.map((version) => first[`test-${version}`]);
    const logs = await Promise.all([older, newer].map(logOf));
    const timeOf = (log: string, text: string) => new RegExp(`sluice (\\S+)\\] ${text}`).exec(log)![1];
    for (const [one, other] of [logs, logs.toReversed()])
      expect(timeOf(one, 'The image docker.io/library/postgres') < timeOf(other, 'The script passed')).toBe(
        true,
      );
    expect(await (await fetch(`${older.log_url}services/db.log`)).text()).toContain(
      'ready to accept connections',
    );

    const before = downloads();
    expect(before).toBeGreaterThan(0);
    for (const build of Object.values(await gate('second', { 'NOTES.md': 'An edit\n' })))
      expect(await logOf(build)).toMatch(/The cache of \S+ is restored/);
    expect(downloads()).toBe(before);

    app.git('tag', 'v1.0.0', 'main');
    const { publish } = await passed('pipeline=release', 2);
    const upload = new RegExp(`^(?:PUT|POST) \\S+ ${credential} (\\d+)$`, 'm').exec(mirror.printed());
    expect(Number(upload?.[1]), mirror.printed().slice(-500)).toBeGreaterThan(500);
    expect(await logOf(publish)).not.toContain('the-real-token');
    expect(await engine.containers()).toEqual([]);
  },
);
