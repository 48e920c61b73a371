/** What Sluice adds to the time of another CI, for one change at a real Gitea. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { APP, GiteaForge } from '../spec/forges/gitea/forge.ts';
import { forgeSite } from '../spec/forges/site.ts';
import { branchesIn, externalJobs } from '../spec/interop/external/rig.ts';
import { sampled, type Figure } from './figure.ts';
import { quiet, reached, startProtected } from './gitea.ts';
import { inScratchFolder, waitFor } from './rig.ts';

const RUNS = 9;
const BUILD_MS = 3000;

export function benchExternal(): Promise<Figure[]> {
  return inScratchFolder(async (folder) => {
    const forge = new GiteaForge(folder);
    const builds = [];
    const ci = createServer((request, response) => void build(forge, request, response, builds));
    let site;

    try {
      await startProtected(forge);
      await once(ci.listen(0, '127.0.0.1'), 'listening');
      const config = { url: `http://127.0.0.1:${ci.address().port}`, content_type: 'json' };
      await forge.api(`POST /repos/${APP}/hooks`, { type: 'gitea', active: true, config, events: ['push'] });

      site = forgeSite(folder, forge, { projects: [APP], jobs: externalJobs(APP, 'statuses: [tests]') });
      await site.start();

      const runs = [];
      for (let run = 0; run < RUNS; run++) runs.push(await gateOne(forge, builds, run));
      return figuresOf(runs);
    } finally {
      ci.close();
      await site?.node?.stop();
      await forge.stop();
    }
  });
}

/** The CI's own time runs from the arrival of its webhook until Gitea has taken its result. */
async function build(forge: GiteaForge, request, response, builds): Promise<void> {
  const startMs = performance.now();
  const { ref, after: commit } = await json(request);
  response.end();
  if (!ref.startsWith('refs/heads/sluice/') || /^0+$/.test(commit)) return;

  const post = (state) => forge.setStatus({ project: APP, commit }, 'tests', state);
  await post('pending');
  await delay(BUILD_MS);
  await post('success');
  builds.push({ commit, startMs, endMs: performance.now() });
}

async function gateOne(forge: GiteaForge, builds, run: number) {
  const pull = await forge.propose({ [`gated-${run}`]: '' });
  await quiet(forge);

  const [api, git] = [forge.requests.length, forge.gitRequests.length];
  await forge.approve(pull);
  const approvedMs = performance.now();

  await waitFor(() => builds[run]);
  const { commit, startMs, endMs } = builds[run];
  await waitFor(() => readFileSync(join(forge.repo().path, 'refs/heads/main'), 'utf8').startsWith(commit));
  const mergedMs = performance.now();
  await reached(forge, pull, 'main/gate');
  const reportedMs = performance.now();

  await quiet(forge);
  if (branchesIn(forge.repo()).length > 0) throw new Error('A test branch is left.');
  return {
    before: startMs - approvedMs,
    after: mergedMs - endMs,
    added: mergedMs - approvedMs - (endMs - startMs),
    reported: reportedMs - approvedMs - (endMs - startMs),
    api: forge.requests.length - api,
    git: forge.gitRequests.length - git,
  };
}

function figuresOf(runs): Figure[] {
  const figure = (name: string, key: string, unit = 'ms') =>
    sampled(
      `External job: ${name}`,
      runs.map((run) => run[key]),
      unit,
    );

  return [
    figure('from the approval until the CI hears of its branch', 'before'),
    figure("from the CI's result until main has moved", 'after'),
    figure("added to the CI's own time, until main has moved", 'added'),
    figure("added to the CI's own time, until all is reported", 'reported'),
    figure('API requests', 'api', 'a change'),
    figure("requests of git's", 'git', 'a change'),
  ];
}
