/**
 * Stores a site as the built program leaves it when it is killed: one change merged, two being tested, a key, their
 * history, and a backup. Run it once for each new format, with `npx tsx spec/stored/make.ts`, and never replace an earlier one.
 */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

import { waitFor } from '../../bench/rig.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import { GIT_ENV } from '../support/git.ts';
import { processInfo, processTree } from '../support/processes.ts';
import { TestSite } from '../support/site.ts';
import { pack } from './archive.ts';

const KEPT =
  /^(sluice\.conf|main\.yaml|expected\.json|site\.backup|repos.*|state(\/node\.json|\/history\.sqlite(-wal)?|\/nats(\/jetstream.*)?)?)$/;

const folder = mkdtempSync(join(tmpdir(), 'sluice-stored-'));
const files = {
  'zuul.yaml': '- job: {name: test, run: test.sh}\n- project: {gate: {jobs: [test]}}\n',
  'test.sh': 'if command -v hang; then hang; fi\n',
};
const site = new TestSite(folder, {
  projects: { app: files },
  settings: ['[keystore]', 'password=not-a-secret'],
});
const app = site.repo('app');

function submit(name: string): string {
  const commit = app.propose(name, { [name]: '' });
  app.approve(name);
  return commit;
}

mkdirSync(join(folder, 'bin'));
GIT_ENV.PATH += delimiter + join(folder, 'bin');
const node = await site.start();

const merged = submit('merged');
await waitFor(() => app.note(merged));

writeFileSync(join(folder, 'bin/hang'), '#!/bin/sh\nsleep 600\n', { mode: 0o755 });
const commits = ['one', 'two'].map(submit);
await waitFor(
  async () => (await site.items()).filter(({ jobs }) => jobs[0]?.state === 'running').length === 2,
);

await waitFor(async () => (await site.get('/api/tenant/main/builds')).length === 3);

const key = await (await fetch(`${await node.ready}/api/tenant/main/key/app.pub`)).text();
writeFileSync(
  join(folder, 'expected.json'),
  JSON.stringify({ key, commits, items: (await site.items()).map(({ id }) => id) }),
);
await site.sluice('backup', join(folder, 'site.backup'));

const family = processTree(node.process.pid!);
await node.stop('SIGKILL');
await waitFor(() => family.every(({ pid }) => !processInfo(pid)));

pack(folder, new URL(`format-${FORMAT_VERSION}.json.gz`, import.meta.url), (path) => KEPT.test(path));
rmSync(folder, { recursive: true, force: true });
