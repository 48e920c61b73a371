import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

import { startFreezer } from '../../node/freezer.ts';
import { createConnections } from '../../node/connections.ts';
import { loadSite } from '../../node/site.ts';
import { ContentBlobs } from '../../transport/blobs/blobs.ts';
import { TestRepository } from '../support/git.ts';
import { scratchFolder } from '../support/scratch.ts';

const log = pino({ level: 'silent' });

export const BASE = `
- pipeline: {name: check, manager: independent}
- pipeline: {name: post, manager: independent, post-review: true}
- job: {name: base, parent: null, run: base.sh}
`;

export const TENANT = `
- tenant:
    name: main
    source:
      local:
        config-projects: [config]
        untrusted-projects: [org/app, org/lib]
`;

/** A real freezer, with its thread, over real repositories. */
export async function startSite(tenantFile = TENANT) {
  const folder = scratchFolder();
  const repository = (name) => new TestRepository(join(folder, 'repos'), name);
  const [config, app, lib] = ['config', 'org/app', 'org/lib'].map(repository);
  config.push({ 'zuul.yaml': BASE });
  for (const project of [app, lib]) project.push({ README: 'hello' });

  writeFileSync(join(folder, 'main.yaml'), tenantFile);
  const siteFile = '[scheduler]\ntenant_config=main.yaml\n[connection local]\ndriver=local\nroot=repos\n';
  writeFileSync(join(folder, 'sluice.conf'), siteFile);
  const site = await loadSite(join(folder, 'sluice.conf'));

  const stored = new Map();
  const blobs = new ContentBlobs([
    {
      write: async (id, bytes) => void stored.set(id, Buffer.from(bytes)),
      read: async (id) => stored.get(id),
      remove: async (id) => void stored.delete(id),
    },
  ]);

  const { sources } = await createConnections(site, log);
  onTestFinished(() => sources.get('local').close());

  function newFreezer(ownSources = sources) {
    const freezer = startFreezer({ site, sources: ownSources, blobs });
    onTestFinished(() => freezer.close());
    const ask = (request) =>
      freezer.worker(request, { log, signal: new AbortController().signal, observe: () => undefined });

    return {
      load: async (current?) =>
        (await ask({ type: 'load-layout', tenant: 'main', current: current?.id })).layout,
      reload: (layout, ...branches) =>
        ask({
          type: 'load-layout',
          tenant: 'main',
          since: { layout: layout.id, branches: branches.map(branchId) },
        }),
      freeze: (layout, request) =>
        ask({
          type: 'freeze',
          generation: 7,
          tenant: 'main',
          layout: layout.id,
          pipeline: 'check',
          future: [],
          ...request,
        }),
    };
  }
  return { folder, config, app, lib, repository, blobs, sources, newFreezer, ...newFreezer() };
}

function branchId([project, branch = 'main']) {
  return { connection: 'local', project, branch };
}

/** A change that is committed on `base`, as the fields of a request to freeze it. */
export function change(
  repository,
  files,
  { branch = 'main', base = repository.ref(branch), ahead = [] } = {},
) {
  const project = /repos\/(.*)\.git$/.exec(repository.path)[1];
  const commit = repository.commit(files, base);
  const id = branchId([project, branch]);
  const others = ahead.filter((entry) => entry.project !== project || entry.branch !== branch);

  return {
    subject: { kind: 'change', change: { ...id, number: 1, patchset: 1, commit } },
    files: Object.keys(files),
    base,
    future: [...others, { ...id, commit }],
  };
}

/** The next change in a queue. */
export function behind(ahead, repository, files) {
  const project = /repos\/(.*)\.git$/.exec(repository.path)[1];
  const base = ahead.future.find((entry) => entry.project === project)?.commit;
  return change(repository, files, { base, ahead: ahead.future });
}

export function refUpdate(project, ref, newCommit) {
  return {
    subject: {
      kind: 'ref',
      update: { connection: 'local', project, ref, oldCommit: '0'.repeat(40), newCommit },
    },
  };
}

export function namesIn(answer) {
  if (answer.type !== 'frozen') throw new Error(answer.reason);
  return answer.jobs.map(({ name }) => name);
}
