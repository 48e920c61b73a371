/** What a gated change costs at a real Gitea, with few open pull requests and with many. */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { APP, GiteaForge } from '../spec/forges/gitea/forge.ts';
import { forgeSite } from '../spec/forges/site.ts';
import { sampled, type Figure } from './figure.ts';
import { waitFor } from './rig.ts';

const OPEN_COUNTS = [20, 200];
const RUNS = 9;

export async function benchGitea(): Promise<Figure[]> {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  const forge = new GiteaForge(folder);
  const figures: Figure[] = [];
  let site;

  try {
    await startProtected(forge);
    site = forgeSite(folder, forge, { projects: [APP] });
    await site.start();

    let open = 0;
    for (const count of OPEN_COUNTS) {
      for (; open < count; open++) await checked(forge, `idle-${open}`);
      figures.push(...(await measure(forge, site, count)));
    }
    return figures;
  } finally {
    await site?.node?.stop();
    await forge.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function startProtected(forge: GiteaForge): Promise<void> {
  await forge.start();
  await forge.createProject();
  await forge.protect({
    required_approvals: 1,
    enable_status_check: true,
    status_check_contexts: ['main/gate'],
  });
}

async function checked(forge: GiteaForge, file: string) {
  const pull = await forge.propose({ [file]: '' });
  await reached(forge, pull, 'main/check');
  return pull;
}

export async function reached(forge: GiteaForge, pull, status: string) {
  while ((await forge.statuses(pull))[status] !== 'success') await delay(100);
}

async function measure(forge: GiteaForge, site, count: number): Promise<Figure[]> {
  const runs = [];

  for (let run = 0; run < RUNS; run++) {
    const pull = await checked(forge, `gated-${count}-${run}`);
    await quiet(forge);

    const [api, git] = [forge.requests.length, forge.gitRequests.length];
    await forge.approve(pull);
    const startMs = performance.now();
    await waitFor(() => readFileSync(join(site.folder, 'started'), 'utf8').includes(`gate ${pull.number}\n`));
    const jobMs = performance.now() - startMs;

    await reached(forge, pull, 'main/gate');
    const mergeMs = performance.now() - startMs;
    await quiet(forge);
    runs.push({ jobMs, mergeMs, api: forge.requests.length - api, git: forge.gitRequests.length - git });
    if (process.env.SLUICE_SHOW_REQUESTS) console.log(forge.requests.slice(api).join('\n'));
  }

  const figure = (name: string, key: string, unit: string) =>
    sampled(
      `Gitea, ${count} open: ${name}`,
      runs.map((run) => run[key]),
      unit,
    );
  return [
    figure('from the approval until its job starts', 'jobMs', 'ms'),
    figure('until it has merged and been reported', 'mergeMs', 'ms'),
    figure('API requests', 'api', 'a change'),
    figure("requests of git's", 'git', 'a change'),
  ];
}

/** After a merge Gitea checks each open pull request again, and the next run must not be timed against that. */
export async function quiet(forge: GiteaForge): Promise<void> {
  const isBusy = () => forge.server.childCount() > 0;
  for (let seen = -1; seen !== forge.requests.length || isBusy(); await delay(2500))
    seen = forge.requests.length;
}
