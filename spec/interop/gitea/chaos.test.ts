/** `SLUICE_GITEA_RUN=long` makes this 50 pull requests, 20 kills of the node and two restarts of Gitea. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { APP, LIB, type GiteaForge, type GiteaPull } from '../../forges/gitea/forge.ts';
import { Random } from '../../simulator/random.ts';
import { until } from '../../support/wait.ts';
import { siteOnGitea, startGitea } from './rig.ts';

const [PULLS, KILLS, RESTARTS] = process.env.SLUICE_GITEA_RUN === 'long' ? [50, 20, 2] : [12, 4, 1];
const SEED = Number(process.env.SLUICE_SEED ?? 1);
const PROJECTS = [APP, LIB];
const LIMIT_MS = 180_000;

/** The first seven are a conflict, a stack, a cycle and one from a fork. Of the rest, every fifth fails. */
async function proposeAll(forge: GiteaForge) {
  const [winner, loser] = [await forge.propose({ shared: 'one' }), await forge.propose({ shared: 'two' })];
  const lower = await forge.propose({ stacked: 'lower\n' }, { project: LIB });
  const upper = await forge.propose({ stacked: 'upper\n' }, { project: LIB, branch: lower.head });
  const hen = await forge.propose({ hen: '' });
  const egg = await forge.propose({ egg: '' }, { project: LIB, text: `Depends-On: ${hen.address}` });
  await forge.edit(hen, { body: `Depends-On: ${egg.address}` });

  const all = [
    winner,
    loser,
    lower,
    upper,
    hen,
    egg,
    await forge.propose({ forked: '' }, { isFromFork: true }),
  ];
  const refused = [loser];
  for (let n = all.length; n < PULLS; n++) {
    const isBad = n % 5 === 4;
    all.push(await forge.propose({ [isBad ? 'bad' : `file-${n}`]: String(n) }, { project: PROJECTS[n % 2] }));
    if (isBad) refused.push(all.at(-1));
  }
  return { all, refused };
}

test(
  'each pull request lands once or is refused once, whatever is killed, and every tip was tested',
  { timeout: LIMIT_MS + PULLS * 20_000 },
  async () => {
    const random = new Random(SEED);
    const forge = await startGitea({}, PROJECTS);
    for (const project of PROJECTS) {
      await forge.protect(
        { required_approvals: 1, enable_status_check: true, status_check_contexts: ['main/gate'] },
        project,
      );
      await forge.api(`PATCH /repos/${project}`, {
        has_pull_requests: true,
        default_delete_branch_after_merge: true,
      });
    }
    const starts = PROJECTS.map((project) => forge.tip('main', project));

    const site = await siteOnGitea(forge, {
      projects: PROJECTS,
      keys: 'merge-mode: squash-merge',
    });
    const { all, refused } = await proposeAll(forge);

    // Each kill comes with one of the node's next requests, so it falls in the middle of the node's work.
    const kills = new Set(Array.from({ length: KILLS }, (_, n) => Math.floor(((n + 0.5) * PULLS) / KILLS)));
    const restarts = new Set(
      Array.from({ length: RESTARTS }, (_, n) => Math.floor(((n + 1) * PULLS) / (RESTARTS + 1))),
    );
    const requestCount = () => forge.requests.length + forge.gitRequests.length;

    for (const [index, pull] of all.entries()) {
      await forge.approve(pull);

      if (kills.has(index)) {
        const due = requestCount() + 1 + random.between(0, 40);
        const sinceMs = Date.now();
        await until(() => requestCount() >= due || Date.now() > sinceMs + 5000, 60_000, 2);
        await site.node.stop('SIGKILL');
        await site.start();
      }
      if (restarts.has(index)) {
        await forge.server.stop('SIGTERM');
        await forge.server.start();
      }
    }

    const gateStates = async ({ project, commit }: GiteaPull) => {
      const statuses = await forge.api(`GET /repos/${project}/statuses/${commit}?limit=50`);
      const results = statuses.filter(
        ({ context, status }) => context === 'main/gate' && status !== 'pending',
      );
      return [...new Set(results.map(({ status, target_url }) => `${status} ${target_url}`))].map(
        (text) => text.split(' ')[0],
      );
    };
    for (const pull of all) await until(async () => (await gateStates(pull)).length > 0, LIMIT_MS, 500);
    await until(async () => (await site.items()).length === 0, LIMIT_MS, 500);

    for (const pull of all) {
      const isRefused = refused.includes(pull);
      expect([pull.address, await gateStates(pull), (await forge.read(pull)).merged]).toEqual([
        pull.address,
        [isRefused ? 'failure' : 'success'],
        !isRefused,
      ]);
      expect(await forge.reports(pull)).toEqual([
        expect.stringMatching(isRefused ? /Push a fix|Bring it up to date/ : /It has merged/),
      ]);
    }

    const passed = readFileSync(join(site.folder, 'passed-commits'), 'utf8').split('\n');
    for (const [index, project] of PROJECTS.entries()) {
      const log = forge.repo(project).git('log', '--format=%H %s', `${starts[index]}..main`).split('\n');
      const landed = all.filter((pull) => pull.project === project && !refused.includes(pull));

      expect(log.map((line) => Number(/#(\d+)/.exec(line)[1])).sort((a, b) => a - b)).toEqual(
        landed.map(({ number }) => number),
      );
      expect(log.filter((line) => !passed.includes(line.slice(0, 40)))).toEqual([]);
    }
  },
);
