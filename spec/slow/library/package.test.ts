/** The built package as a library, and the built program with plugins. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

import { scratchFolder } from '../../support/scratch.ts';
import { RunningNode, TestSite } from '../../support/site.ts';
import { until } from '../../support/wait.ts';

const EXAMPLE = new URL('../../../examples/plugin/logfile.js', import.meta.url);
const LIBRARY = new URL('../../../dist/node/index.js', import.meta.url);

const AUDITED = `
- pipeline:
    name: audited
    manager: dependent
    trigger: {local: [{event: change-approved}]}
    success: {local: {merge: true}, audit: {tag: merged}}
`;

function auditedSite(job = '- job: {name: test, run: test.sh}\n', settings: string[] = []): TestSite {
  return new TestSite(scratchFolder(), {
    projects: {
      'org/app': { 'zuul.yaml': `${job}- project: {audited: {jobs: [test]}}\n`, 'test.sh': 'true' },
    },
    config: AUDITED,
    settings: ['[connection audit]', 'driver=logfile', 'path=reports.jsonl', ...settings],
  });
}

async function expectAuditedMerge(site: TestSite): Promise<void> {
  const app = site.repo('org/app');
  app.propose('one', { a: '1' });
  app.approve('one');

  const file = join(site.folder, 'reports.jsonl');
  const line = await until(() => existsSync(file) && readFileSync(file, 'utf8'));
  expect(JSON.parse(line)).toMatchObject({
    action: 'success',
    tag: 'merged',
    text: expect.stringContaining('test: SUCCESS'),
  });
  await until(() => app.paths('main').includes('a'));
}

/** Runs a module in a process of its own, which must end by itself. */
function runProgram(site: TestSite, body: string): RunningNode {
  const file = join(site.folder, 'program.mjs');
  const head = `import * as sluice from '${LIBRARY}'; import { logfile } from '${EXAMPLE}';`;
  writeFileSync(file, `${head}\nconst config = ${JSON.stringify(site.file)};\n${body}`);

  const program = new RunningNode([file]);
  onTestFinished(async () => void (await program.stop('SIGKILL')));
  return program;
}

function exportsOf(entry: string): string[] {
  const text = readFileSync(new URL(`../../../${entry}`, import.meta.url), 'utf8');
  expect(text).not.toMatch(/^export (?!(type )?\{)/m);
  return [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)]
    .flatMap(([, names]) => names!.match(/\b(?!type\b)\w+/g)!)
    .sort();
}

test('the package exports only what it promises', async () => {
  expect(Object.keys(await import('sluice-ci')).sort()).toEqual([
    'Unavailable',
    'UserError',
    'mirrorProjects',
    'sinkOf',
    'startNode',
    'z',
  ]);
  expect(exportsOf('node/index.ts').join(' ')).toBe(
    'Change Condition Driver Land Landing NodeOptions Notice Provider ProviderDriver Report RunningNode Sink Source ' +
      'SourceOptions Unavailable UserError mirrorProjects sinkOf startNode z',
  );

  expect(Object.keys(await import('sluice-ci/testing')).sort()).toEqual([
    'providerConformance',
    'reporterConformance',
    'sourceConformance',
  ]);
  expect(exportsOf('testing/index.ts').join(' ')).toBe(
    'ConformanceCase ForgeUnderTest ProposedChange ProviderUnderTest ReceiverUnderTest providerConformance ' +
      'reporterConformance sourceConformance',
  );
});

test('a program gates with a driver, a source and a provider of its own, and ends once it has stopped the node', async () => {
  const job = `- job: {name: test, nodeset: {nodes: [{name: a, label: small}]}, required-projects: [org/lib], run: test.sh}\n`;
  const site = auditedSite(job, [
    '[provider lab]',
    'driver=here',
    'labels=small',
    '[connection mirror]',
    'driver=mirror',
    'root=repos',
  ]);
  site.repo('org/app').git('clone', '--quiet', '--bare', '.', '../lib.git');
  site.edit(
    '"source":{',
    '"source":{"mirror":{"untrusted-projects":[{"org/lib":{"include":[]}}]},',
    'main.yaml',
  );

  const program = runProgram(
    site,
    `const mirror = {
      name: 'mirror',
      connection: { paths: ['root'] },
      merging: { modes: ['merge'], defaultMode: 'merge' },
      createSource: (options) => ({
        ...sluice.mirrorProjects(options, (project) => ({ url: \`\${options.connection.settings.root}/\${project}.git\` })),
        poll: async () => ({ notices: [], patch: [], restMs: 60_000 }),
      }),
    };
    const here = {
      name: 'here',
      readSettings: () => ({ capacity: 1 }),
      createProvider() {
        const client = setInterval(() => undefined, 1000);
        const create = async () => (console.error('A node is made.'), { access: { type: 'local' }, details: {} });
        return { create, close: async () => clearInterval(client) };
      },
    };
    const node = await sluice.startNode({ config, drivers: [logfile, mirror], providers: [here] });
    console.error('Handlers:', process.eventNames().filter((name) => /^SIG/.test(String(name))).length);
    process.once('SIGTERM', () => node.stop());
    console.log(node.url);`,
  );

  const status = await (await fetch(`${await program.ready}/api/tenant/main/status`)).json();
  expect(status.pipelines.map(({ name }) => name)).toContain('audited');
  await expectAuditedMerge(site);
  expect(existsSync(join(site.folder, 'state/connections/mirror/git'))).toBe(true);

  expect(await program.stop()).toBe(0);
  expect(program.log).toContain('Handlers: 0');
  expect(program.log).toContain('A node is made.');
});

test('a node that cannot start rejects with the cause, and leaves nothing running', async () => {
  const site = auditedSite();
  const program = runProgram(
    site,
    `const broken = { ...logfile, createSink() { throw new sluice.UserError('No audit today.'); } };
    for (const drivers of [[broken], [broken], [{ name: 'github' }], [{ ...logfile, createSink: undefined }]])
      await sluice.startNode({ config, drivers }).catch((error) => console.error(error.message));`,
  );

  expect(await program.ended).toBe(0);
  expect(program.log.trim().split('\n')).toEqual([
    'No audit today.',
    'No audit today.',
    'There is already a driver named "github". Rename the new one.',
    'drivers[0] is wrong. It must have a connection together with either createSource or createSink.',
  ]);
});

test('the example plugin reports, and every command that reads the site knows it', async () => {
  const site = auditedSite();
  site.edit('state_dir=', `plugins=${relative(site.folder, fileURLToPath(EXAMPLE))}\nstate_dir=`);
  onTestFinished(async () => void (await site.node?.stop()));
  await site.start();
  await expectAuditedMerge(site);

  const [check, schema, nodes] = await Promise.all(
    ['check', 'schema', 'nodes'].map((name) => site.sluice(name)),
  );
  expect(check).toMatchObject({ code: 0, stderr: '' });
  expect(schema.stdout).toContain('"audit"');
  expect(nodes).toMatchObject({ code: 0, stdout: expect.stringContaining('Executor') });
});

test('a plugin may be a package, and doctor probes its provider', async () => {
  const site = new TestSite(scratchFolder(), {
    projects: {},
    settings: ['[provider lab]', 'driver=cloud', 'labels=a'],
  });
  const folder = join(site.folder, 'node_modules/sluice-cloud');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{"type": "module", "exports": "./main.js"}');
  writeFileSync(
    join(folder, 'main.js'),
    `export const providers = [{
      name: 'cloud',
      readSettings: () => ({ capacity: 1 }),
      createProvider: () => ({ probe: () => Promise.reject(new Error('The quota is used up.')) }),
    }];`,
  );
  site.edit('state_dir=', 'plugins=sluice-cloud\nstate_dir=');

  expect((await site.sluice('doctor')).stdout).toMatch(/^error +provider lab: The quota is used up/m);
});
