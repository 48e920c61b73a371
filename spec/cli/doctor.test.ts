import { appendFileSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startEmbeddedServer } from '../../transport/server/embedded.ts';
import { makeSite, projectWith } from '../e2e/rig.ts';
import { freePort } from '../interop/peers.ts';
import { runInProcess as sluice } from '../support/in-process.ts';
import { scratchFolder } from '../support/scratch.ts';
import { startSluice } from './support.ts';

const siteWith = (...settings: string[]) =>
  makeSite(() => ({ settings, projects: { app: projectWith('true') } }));

async function findingsAt(site) {
  const { code, stdout } = await sluice(site.folder, 'doctor', '-c', site.file, '--json');
  const lines = JSON.parse(stdout).findings.map(({ level, subject, text }) => `${level} ${subject}: ${text}`);
  return { code, text: lines.join('\n') };
}

test('a sound site has no errors, and nothing is made for it', async () => {
  const site = siteWith();
  const { code, text } = await findingsAt(site);

  expect(code, text).toBe(0);
  expect(text).toContain('ok connection local: It can read its 2 projects.');
  expect(text).toMatch(/^warning sandbox: .*Install bubblewrap/m);
  expect(existsSync(join(site.folder, 'state'))).toBe(false);
});

test('a machine with none of the programs is told how to get each', async () => {
  const { code, stdout } = await startSluice('.', ['doctor'], { PATH: scratchFolder() }).ended;

  expect(code).toBe(1);
  expect(stdout).toMatch(/^error +git: Sluice needs git/m);
  expect(stdout).toMatch(/^warning Ansible: .*pipx install/m);
});

test('every fault of a site is named in one run, and no password is', async () => {
  const port = await freePort();
  const site = siteWith(
    ...['min_avail_hdd=100', '[nats]', `servers=nats://me:hunter2@127.0.0.1:${port}`],
    ...['[database]', `dburi=postgresql://me:hunter2@127.0.0.1:${port}/history`],
  );
  rmSync(site.repo('app').path, { recursive: true });
  const { code, text } = await findingsAt(site);

  expect(code).toBe(1);
  expect(text).toMatch(/^error NATS: Cannot connect to NATS at 127.0.0.1/m);
  expect(text).toMatch(/^error state_dir: .* short of disk space/m);
  expect(text).toMatch(/^error database: Cannot use the database at 127.0.0.1.*ECONNREFUSED/m);
  expect(text).toMatch(/^error connection local: It cannot read app/m);
  expect(text).not.toContain('hunter2');
});

test('a NATS server of its own is asked for its version, and a broken tenant file is found', async () => {
  const server = await startEmbeddedServer({ folder: scratchFolder() });
  onTestFinished(() => server.stop());
  const site = siteWith('[nats]', `servers=${server.url}`);
  appendFileSync(join(site.folder, 'main.yaml'), '\n- tennant: {name: other}\n');
  const { text } = await findingsAt(site);

  expect(text).toMatch(/^ok NATS: Version 2\.\d+\.\d+ answers.\nwarning NATS: .*monitor_urls/m);
  expect(text).toMatch(/^error tenant file: .*sluice check/m);
});
