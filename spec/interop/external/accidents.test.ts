import { expect, test } from 'vitest';

import { APP, BOT, type GiteaForge, type GiteaPull } from '../../forges/gitea/forge.ts';
import { until } from '../../support/wait.ts';
import { merged, siteOnGitea, startGitea } from '../gitea/rig.ts';
import { branchesIn, branchOf, externalJobs } from './rig.ts';

function post(forge: GiteaForge, { commit }, state: string, { name = 'tests', user = 'reviewer' } = {}) {
  return forge.api(
    `POST /repos/${APP}/statuses/${commit}`,
    { context: name, state, target_url: 'https://ci.test/1' },
    user,
  );
}

function says(forge: GiteaForge, pull: GiteaPull, wanted: RegExp) {
  return expect
    .poll(async () => (await forge.reports(pull)).join('\n'), { timeout: 60_000, interval: 200 })
    .toMatch(wanted);
}

test(
  'at a real Gitea, an external job meets a silent CI, a crash, lost webhooks and protection',
  { timeout: 240_000 },
  async () => {
    const forge = await startGitea();
    const site = await siteOnGitea(forge, {
      jobs: externalJobs(APP, 'statuses: [tests], posted-by: [reviewer]'),
      settings: ['[external]', 'warn_after=2', 'poll_interval=1'],
    });
    const own = { ref: 'sluice/mine', commit: await forge.push({ mine: '' }, 'sluice/mine') };
    const waits = async () => JSON.stringify((await site.get('/api/tenant/main/status')).waits);

    // The CI posts another name, and the author posts the right one.
    const first = await forge.propose({ a: '' }, { isFromFork: true });
    await forge.approve(first);
    const branch = await branchOf(forge.repo(), first);
    await post(forge, branch, 'success', { user: 'author' });
    await post(forge, branch, 'success', { name: 'test' });
    await post(forge, first, 'success');
    await says(
      forge,
      first,
      new RegExp(`No CI has posted the status "tests".* to the branch ${branch.ref} of ${APP}.*sluice/\\*`),
    );

    // One change is closed and one passes while the site is dead, and no webhook tells of either.
    const second = await forge.propose({ b: '' });
    await forge.approve(second);
    await branchOf(forge.repo(), second);
    await site.node!.stop('SIGKILL');
    await forge.abandon(second);
    await post(forge, branch, 'success');
    await site.start();
    await merged(forge, first);
    expect(forge.tip()).toBe(branch.commit);
    await expect.poll(() => branchesIn(forge.repo()), { timeout: 60_000 }).toEqual([own]);

    // The token is refused for a while, and the status comes with no webhook.
    const third = await forge.propose({ c: '' });
    await forge.approve(third);
    const thirdBranch = await branchOf(forge.repo(), third);
    forge.losesWebhooks = true;
    forge.intercept = (line) => line.includes('/api/') && { status: 401 };
    await until(async () => (await waits()).includes(`Reading the statuses of ${thirdBranch.commit}`));
    await post(forge, thirdBranch, 'success');
    await forge.protect({ rule_name: 'sluice/*' });
    forge.intercept = undefined;
    await merged(forge, third);
    forge.losesWebhooks = false;
    await until(async () => /Deleting the branch sluice.*out of its protection/.test(await waits()));

    await forge.api(`PATCH /repos/${APP}/branch_protections/${encodeURIComponent('sluice/*')}`, {
      enable_push: false,
    });
    const fourth = await forge.propose({ d: '' });
    await forge.approve(fourth);
    await says(
      forge,
      fourth,
      /ci: ERROR\n.*The forge rejects the branch sluice.*create and delete the branches/,
    );

    expect(site.node!.log).not.toMatch(/push: .*sluice\/acme/);
    expect((await forge.api(`GET /repos/${APP}/pulls/${first.number}`)).merged_by.login).toBe(BOT);
  },
);
