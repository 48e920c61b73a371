import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { makeSite, reportOn, submit } from '../../e2e/rig.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { makeKey, startSshNode } from '../jobs/sshd.ts';
import { peer } from '../peers.ts';

const JOBS = `
- job: {name: build, run: test.sh, timeout: 600, vars: {version: 1.0}}
- job: {name: deploy, parent: build, dependencies: [{name: build, soft: true}]}
- project: {gate: {jobs: [build, deploy]}, manual: {jobs: [build]}}
`;

const MANUAL =
  '- pipeline: {name: manual, manager: independent, success: {local: {}}, failure: {local: {}}}\n';

async function start(files, settings: string[] = []) {
  const site = makeSite((folder) => ({
    config: MANUAL,
    projects: {
      'org/app': { 'zuul.yaml': JOBS, 'test.sh': `until [ -e ${folder}/go ]; do sleep 0.05; done`, ...files },
    },
    settings: [
      ...settings,
      '[auth operator]',
      'driver=HS256',
      'allow_authz_override=true',
      'secret=only-for-tests',
      'issuer_id=operator',
      'client_id=sluice',
    ],
  }));
  const url = await (await site.start()).ready;
  const token = await site.token('--tenant', 'main');

  async function run(line: string, { format = 'text', bearer = token } = {}) {
    const [command, ...args] = line.split(' ');
    const all = [
      '--zuul-url',
      url,
      '--auth-token',
      bearer,
      '--format',
      format,
      command,
      '--tenant',
      'main',
      ...args,
    ];
    return (
      await promisify(execFile)(peer('zuul-client/bin/zuul-client'), all, {
        env: { PATH: process.env.PATH, HOME: site.folder },
      })
    ).stdout;
  }

  const json = async (line: string) => JSON.parse(await run(line, { format: 'JSON' }));
  const queued = async (pipeline: string) => (await site.items(pipeline)).map(({ refs }) => refs[0].label);
  return {
    site,
    app: site.repo('org/app'),
    run,
    json,
    queued,
    go: () => writeFileSync(join(site.folder, 'go'), ''),
  };
}

test('enqueue, enqueue-ref, promote, dequeue, builds and build-info', async () => {
  const { site, app, run, json, queued, go } = await start({});
  const commits = [];
  for (const name of ['one', 'two', 'three']) {
    commits.push(submit(app, name, { [name]: '' }));
    await until(async () => (await queued('gate')).includes(`org/app#${name}`));
  }

  await run('promote --pipeline gate --changes 3,1');
  expect(await queued('gate')).toEqual(['org/app#three', 'org/app#one', 'org/app#two']);
  await run('dequeue --pipeline gate --project org/app --change 1,1');
  expect(await queued('gate')).toEqual(['org/app#three', 'org/app#two']);

  await run('enqueue --pipeline manual --project local/org/app --change 1,1');
  await run('enqueue-ref --pipeline manual --project org/app --ref refs/heads/main');
  expect(await queued('manual')).toEqual(['org/app#one', 'org/app refs/heads/main']);
  await run('dequeue --pipeline manual --project org/app --ref refs/heads/main');
  await run(
    `enqueue-ref --pipeline manual --project org/app --ref refs/heads/main --newrev ${app.ref('refs/heads/main')}`,
  );

  await expect(run('enqueue --pipeline gate --project org/app --change 9,1')).rejects.toThrow(
    'There is no open change',
  );
  await expect(
    run('promote --pipeline gate --changes 2,1', { bearer: await site.token('--claim', 'a=b') }),
  ).rejects.toThrow('lacks the permission');

  go();
  await reportOn(app, commits[1]);
  const filter = '--project org/app --pipeline gate --change 2 --result SUCCESS --voting --final';
  const [deploy] = await until(async () => {
    const builds = await json(`builds ${filter}`);
    return builds.length === 2 && builds;
  });

  expect(await run(`builds ${filter} --job deploy`)).toMatch(
    new RegExp(`${deploy.uuid} .*deploy .*org/app .*main .*gate .*2,1 .*SUCCESS`),
  );
  expect(await run(`build-info --uuid ${deploy.uuid}`)).toMatch(
    /Result: SUCCESS\nPipeline: gate\nProject: org\/app\nJob: deploy\nChange: 2,1/,
  );

  expect(await run(`build-info --uuid ${deploy.uuid} --show-job-output`)).toContain(
    'Job deploy for org/app#two in gate',
  );
  await until(
    async () => (await json('builds --pipeline manual --ref refs/heads/main --result SUCCESS')).length === 1,
  );
});

test('job-graph and freeze-job', async () => {
  const { site, app, run, json } = await start({});
  app.git('branch', 'stable/1.0', 'main');
  await until(
    async () => (await site.get('/api/tenant/main/project/org/app')).metadata.branches.length === 2,
  );
  const target = '--pipeline gate --project org/app --branch stable/1.0';

  expect(await json(`job-graph ${target}`)).toEqual([
    { name: 'build', dependencies: [] },
    { name: 'deploy', dependencies: [{ name: 'build', soft: true }] },
  ]);
  expect(await run(`job-graph ${target}`, { format: 'dot' })).toContain('"build" -> "deploy" [style=dashed');
  expect(await run(`freeze-job ${target} --job deploy`)).toMatch(
    /^Job: deploy\nBranch: stable\/1\.0\nTimeout: 600\n[^]*local:org\/app:test\.sh@stable\/1\.0\nVars:\n\{'version': 1\.0\}/,
  );
  await expect(run(`freeze-job ${target} --job other`)).rejects.toThrow('would not run');
});

test('encrypt makes a secret that a job is given', async () => {
  const { site, app, run } = await start({});
  writeFileSync(join(site.folder, 'plain'), 'correct horse');
  const secret = await run(
    `encrypt --project config --infile ${site.folder}/plain --secret-name word --field-name text`,
  );

  const job =
    '- job: {name: reveal, run: reveal.sh, secrets: word}\n- project: {name: org/app, manual: {jobs: [reveal]}}\n';
  site.config.push({
    'zuul.yaml': `${site.config.git('show', 'main:zuul.yaml')}\n${secret}\n${job}`,
    'reveal.sh': `grep -q 'correct horse' "$SLUICE_VARS"`,
  });
  await until(async () => (await site.get('/api/tenant/main/jobs')).some(({ name }) => name === 'reveal'));

  const commit = app.propose('change', { 'test.sh': 'true' });
  await until(async () => (await site.get('/api/tenant/main/trace?change=change')).length > 0);
  await run('enqueue --pipeline manual --project org/app --change 1,1');
  expect(await reportOn(app, commit, 'manual')).toContain('reveal: SUCCESS');

  const frozen = await site.get(
    '/api/tenant/main/pipeline/manual/project/org/app/branch/main/freeze-job/reveal',
  );
  expect(frozen.playbooks[0].secrets).toEqual({ word: 'REDACTED' });
});

test('autohold, autohold-list, autohold-info and autohold-delete', async () => {
  const folder = scratchFolder();
  const key = makeKey(join(folder, 'id'));
  const { host, port, username, hostKeys } = (await startSshNode(key)).access;
  writeFileSync(join(folder, 'known_hosts'), `[${host}]:${port} ${hostKeys[0]}\n`);

  const provider = [
    '[provider lab]',
    'driver=static',
    'labels=small',
    `hosts=${username}@${host}:${port}`,
    `known_hosts=${folder}/known_hosts`,
  ];
  const jobs =
    '- job: {name: build, run: test.sh, nodeset: {nodes: {name: n, label: small}}}\n- project: {gate: {jobs: [build]}}';
  const { site, app, run, json } = await start({ 'zuul.yaml': jobs, 'test.sh': 'false' }, [
    `private_key_file=${key}`,
    ...provider,
  ]);

  await run('autohold --project org/app --job build --reason to-look --count 2 --node-hold-expiration 600');
  await expect(run('autohold --project org/app --job build --reason x --ref (')).rejects.toThrow(
    '"ref" is not a pattern',
  );
  const [hold] = await json('autohold-list');
  expect(await run('autohold-list')).toMatch(
    new RegExp(`${hold.id} .*main .*local/org/app .*build .*2 .*to-look`),
  );

  await reportOn(app, submit(app, 'bad', { a: '' }));
  const [held] = await until(async () => {
    const builds = await json('builds --held');
    return builds.length === 1 && builds;
  });
  expect(await run(`autohold-info ${hold.id}`)).toMatch(
    new RegExp(`Current Count: 1\nNode Expiration: 600[^]*${held.uuid}`),
  );

  await run(`autohold-delete ${hold.id}`);
  expect(await site.get('/api/tenant/main/autohold')).toEqual([]);
  await until(async () => (await site.get('/api/tenant/main/nodes')).length === 0);
});
