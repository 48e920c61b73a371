/**
 * Stores a site as a release leaves it when it is killed in mid-gate: a change merged and a tag published, a stack of two
 * and a third change being tested, one more proposed, one that waits for another CI,
 * a key, their logs and history, and a backup.
 *
 * Each release runs it once, with `npx tsx spec/stored/make.ts`. `SLUICE_PROGRAM` names the `dist/cli/main.js` of another build.
 * It never replaces a file.
 */
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { gunzipSync } from 'node:zlib';

import { waitFor } from '../../bench/rig.ts';
import { GIT_ENV } from '../support/git.ts';
import { processInfo, processTree } from '../support/processes.ts';
import { TestSite } from '../support/site.ts';
import { pack } from './archive.ts';

const KEPT =
  /^(sluice\.conf|main\.yaml|expected\.json|site\.backup|repos.*|state(\/node\.json|\/logs.*|\/history\.sqlite(-wal)?|\/nats(\/jetstream.*)?)?)$/;

const RELEASE = `
- pipeline:
    name: release
    manager: independent
    trigger: {local: [{event: ref-updated, ref: ^refs/tags/.*}]}
- pipeline:
    name: outside
    manager: dependent
    post-review: true
    trigger: {local: [{event: change-approved}]}
    success: {local: {merge: true}}
- job: {name: ci, external: {statuses: [tests]}, timeout: 0}
- project: {name: lib, outside: {jobs: [ci]}}
`;

const folder = mkdtempSync(join(tmpdir(), 'sluice-stored-'));
const files = {
  'zuul.yaml': `- job: {name: test, run: test.sh}
- job: {name: publish, run: publish.sh}
- project: {gate: {jobs: [test]}, release: {jobs: [publish]}}
`,
  'test.sh': 'echo "A line of the log."; if command -v hang >/dev/null; then hang; fi\n',
  'publish.sh': 'true\n',
};
const site = new TestSite(folder, {
  projects: { app: files, lib: { README: '' } },
  config: RELEASE,
  settings: ['[keystore]', 'password=not-a-secret'],
});
const app = site.repo('app');
const builds = () => site.get('/api/tenant/main/builds');

function propose(name: string, parent = 'refs/heads/main'): string {
  const commit = app.commit({ [name]: '' }, parent, `Change ${name}`);
  app.setRefs({ [`refs/for/main/${name}`]: commit });
  return commit;
}

mkdirSync(join(folder, 'bin'));
GIT_ENV.PATH += delimiter + join(folder, 'bin');
const node = await site.start();

const merged = propose('merged');
app.approve('merged');
await waitFor(() => app.note(merged));
app.setRefs({ 'refs/tags/v1': app.ref('refs/heads/main')! });
await waitFor(async () => (await builds()).filter(({ result }) => result === 'SUCCESS').length === 2);

writeFileSync(join(folder, 'bin/hang'), '#!/bin/sh\nsleep 600\n', { mode: 0o755 });
const lower = propose('lower');
const upper = propose('upper', lower);
const commits = [lower, upper, propose('apart')];
const unapproved = propose('unapproved', upper);
for (const name of ['lower', 'upper', 'apart']) app.approve(name);

await waitFor(
  async () => (await site.items()).filter(({ jobs }) => jobs[0]?.state === 'running').length === 3,
);
await waitFor(async () => (await builds()).length === 5);

const external = site.repo('lib').propose('external', { external: '' });
site.repo('lib').approve('external');
await waitFor(async () => (await builds()).length === 6);

const key = await (await site.request('/api/tenant/main/key/app.pub')).text();
const items = (await site.items()).map(({ id }) => id);
writeFileSync(join(folder, 'expected.json'), JSON.stringify({ key, commits, unapproved, items, external }));
await site.sluice('backup', join(folder, 'site.backup'));

const family = processTree(node.process.pid!);
await node.stop('SIGKILL');
await waitFor(() => family.every(({ pid }) => !processInfo(pid)));

const [, format] = /^Sluice backup (\d+)/.exec(
  gunzipSync(readFileSync(join(folder, 'site.backup'))).toString('latin1'),
)!;
pack(folder, new URL(`format-${format}.json.gz`, import.meta.url), (path) => KEPT.test(path));
rmSync(folder, { recursive: true, force: true });
