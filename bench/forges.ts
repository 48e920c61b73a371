/** How many requests a forge gets for one change, from its approval until it has merged and been reported. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { KINDS } from '../spec/forges/kinds.ts';
import { forgeSite } from '../spec/forges/site.ts';
import type { Figure } from './figure.ts';
import { waitFor } from './rig.ts';

const QUEUES = [1, 10, 40];

export async function benchForges(): Promise<Figure[]> {
  const figures: Figure[] = [];

  for (const kind of ['Gerrit by REST', 'GitHub as an app', 'GitLab']) {
    for (const [length, { api, git }] of await measure(KINDS[kind])) {
      figures.push({ name: `${kind}, ${length} queued: API requests`, value: api, unit: 'a change' });
      figures.push({ name: `${kind}, ${length} queued: git fetches`, value: git, unit: 'a change' });
    }
  }
  return figures;
}

async function measure(make) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  const forge = make(folder);
  await forge.start();
  const site = forgeSite(folder, forge, { edit: (text) => text.replace('precedence: high', 'window: 0') });
  const counts = new Map();

  try {
    await site.start();
    await quiet(forge);
    for (const length of QUEUES) counts.set(length, await gate(forge, site, length));
    return counts;
  } finally {
    await site.node?.stop();
    await forge.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Each is approved once the one before has entered, so that no two events share a reading. */
async function gate(forge, site, length: number) {
  const changes = Array.from({ length }, (_, n) => forge.propose({ [`${length}-${n}`]: '' }));
  await waitFor(() => changes.every((change) => forge.reports(change).length === 1));
  await quiet(forge);

  const [api, git] = [forge.requests.length, forge.fetches];
  writeFileSync(join(site.folder, 'hold'), '');
  for (const [index, change] of changes.entries()) {
    forge.approve(change);
    await waitFor(async () => (await site.items()).length > index);
  }
  rmSync(join(site.folder, 'hold'));

  await waitFor(() => changes.every((change) => forge.reports(change)[1]?.includes('Build succeeded')));
  await quiet(forge);
  return { api: (forge.requests.length - api) / length, git: (forge.fetches - git) / length };
}

async function quiet(forge): Promise<void> {
  for (let seen = -1; seen !== forge.requests.length; await delay(2500)) seen = forge.requests.length;
}
