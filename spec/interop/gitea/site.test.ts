import { expect, test } from 'vitest';

import { APP, BOT, BOT_SCOPES, type GiteaForge, type GiteaPull } from '../../forges/gitea/forge.ts';
import { until } from '../../support/wait.ts';
import { merged, siteOnGitea, startGitea } from './rig.ts';

const PROTECTION = { required_approvals: 1, enable_status_check: true, status_check_contexts: ['main/gate'] };

function shows(forge: GiteaForge, pull: GiteaPull, wanted: RegExp) {
  return expect.poll(() => forge.summary(pull), { timeout: 60_000, interval: 200 }).toMatch(wanted);
}

/** Returns the reply. */
async function say(forge: GiteaForge, pull: GiteaPull, text: string, user = 'reviewer') {
  const replies = async () => (await forge.reports(pull)).filter((body) => !body.includes('sluice summary'));
  const before = (await replies()).length;
  await forge.comment(pull, text, user);
  return until(async () => (await replies())[before], 60_000, 100);
}

test('a pull request tells its author where it stands, why it left and what to do', async () => {
  const forge = await startGitea();
  await forge.protect(PROTECTION);
  const site = await siteOnGitea(forge);

  const [first, second] = [
    await forge.propose({ a: '' }),
    await forge.propose({ b: '' }, { isFromFork: true }),
  ];
  await shows(forge, second, /check[^]*Build succeeded/);
  await shows(
    forge,
    second,
    /gate[^]*It has not entered.* this commit has no approval by someone with write access/,
  );

  site.hold();
  for (const pull of [first, second]) await forge.approve(pull);
  await shows(forge, second, /It is being tested. It is number 2 in the queue.[^]*test.*: running/);
  await until(async () => (await forge.statuses(second))['main/gate/test'] === 'pending');

  site.breakJob();
  site.release();
  await shows(
    forge,
    first,
    /Build failed[^]*test: FAILURE.* \(\[log\]\(http[^]*Push a fix, or comment `\/sluice recheck`/,
  );
  await shows(forge, second, /Build failed/);
  await until(async () => (await forge.statuses(second))['main/gate'] === 'failure');
  expect(await forge.statuses(second)).toMatchObject({
    'main/check/test': 'success',
    'main/gate/test': 'failure',
  });
  expect(await say(forge, first, '/sluice why', 'stranger')).toMatch(
    /gate: It has failed. These jobs did not pass: test/,
  );

  site.mendJob();
  expect(await say(forge, first, '/sluice recheck', 'stranger')).toMatch(/stranger is not one of them/);
  expect(await say(forge, second, '/sluice recheck', 'stranger')).toMatch(/gate: It has entered again/);
  await merged(forge, second);
  await until(async () => (await forge.statuses(second))['main/gate'] === 'success');
  expect(forge.repo().paths('main')).toEqual(['README', 'b']);
  expect(await forge.read(second)).toMatchObject({ merged: true });
});

test('merge means when ready, for one commit, and replaces no approval', async () => {
  const forge = await startGitea();
  const onlyByComment = (text: string) =>
    text
      .replace(
        /- event: pull_request_review[^]*?main\/gate:failure'/,
        '- {event: pull_request, action: closed}',
      )
      .replace(/review:\n.*\n.*permission: write/, 'open: true');
  await siteOnGitea(forge, { edit: onlyByComment });

  const pull = await forge.propose({ a: '' });
  expect(await say(forge, pull, '/sluice merge')).toMatch(
    /will enter when it is ready.* This commit has no approval yet/,
  );
  await forge.approve(pull, 'stranger');
  expect(await say(forge, pull, '/sluice why')).toMatch(
    /no approval yet. reviewer has asked for it to merge/,
  );

  await forge.update(pull, { a: 'other' });
  await forge.webhooks;
  await forge.approve(pull);
  expect(await say(forge, pull, '/sluice why')).toMatch(/gate: `\/sluice merge` sends it in/);

  const next = await forge.propose({ b: '' });
  await say(forge, next, '/sluice merge');
  await forge.approve(next);
  await merged(forge, next);
  expect(forge.repo().paths('main')).toEqual(['README', 'b']);
});

test('an outage, a revoked token, a forged webhook and a deleted fork each get a message, and lose nothing', async () => {
  const forge = await startGitea();
  const old = await forge.propose({ old: '' });
  const { submitted_at: approvedAt } = await forge.approve(old);
  await until(() => Date.now() > Date.parse(approvedAt) + 2000);

  const site = await siteOnGitea(forge);
  const status = async () => JSON.stringify(await site.get('/api/tenant/main/status'));
  await until(async () => /acme\/app#1.*from before Sluice first looked/.test(await status()));

  const headers = { 'x-gitea-event': 'push', 'x-gitea-delivery': '1', 'x-gitea-signature': '00' };
  const forged = await site.request('/api/connection/forge/payload', undefined, {
    method: 'POST',
    headers,
    body: '{}',
  });
  expect([forged.status, await forged.text()]).toEqual([401, expect.stringMatching(/signature is wrong/)]);

  site.hold();
  const [pull, orphan] = [
    await forge.propose({ a: '' }),
    await forge.propose({ b: '' }, { isFromFork: true }),
  ];
  for (const [index, each] of [pull, orphan].entries()) {
    await forge.approve(each);
    await until(async () => (await site.items()).length > index);
  }
  await forge.api(`DELETE /repos/${orphan.from}`);
  await forge.setStatus(old, 'other-ci', 'success');

  await forge.server.stop();
  site.release();
  await until(async () => /Merging acme\/app#2/.test(await status()));

  // The forge comes back without the token, and an approval is given while no node runs.
  const revoked = forge.token;
  forge.intercept = () => ({ status: 503 });
  await forge.server.start();
  const [{ id }] = await forge.api(`GET /users/${BOT}/tokens`);
  await forge.api(`DELETE /users/${BOT}/tokens/${id}`);
  forge.intercept = undefined;
  await until(async () => /refuses this connection's credential, api_token/.test(await status()));

  await site.node.stop();
  const late = await forge.propose({ c: '' });
  await forge.approve(late);
  site.edit(revoked, await forge.newToken(BOT, BOT_SCOPES));
  await site.start();

  for (const each of [pull, late]) await merged(forge, each);
  await shows(forge, orphan, /fork has been deleted/);
  expect(forge.repo().paths('main')).toEqual(['README', 'a', 'c']);
  expect(await forge.summary(old)).not.toMatch(/check|Build/);

  expect((await site.sluice('held', '--run', 'all')).code).toBe(0);
  await merged(forge, old);
  expect(forge.tip('main', APP)).toBe((await forge.read(old)).merge_commit_sha);
});

test('a batch lands without the change whose approval was dismissed, of which Gitea sends no webhook', async () => {
  const forge = await startGitea();
  await forge.protect(PROTECTION);
  const inBatches = (text: string) =>
    text.replace('manager: dependent', '$&\n    batch-size: 3\n    batch-wait: 600');
  const site = await siteOnGitea(forge, { edit: inBatches });

  site.hold();
  const [pulls, reviews] = [[], []];
  for (const file of ['a', 'b', 'c', 'd']) {
    pulls.push(await forge.propose({ [file]: '' }));
    await until(async () => (await forge.statuses(pulls.at(-1)))['main/check'] === 'success');
    reviews.push(await forge.approve(pulls.at(-1)));
    await until(async () => (await site.items()).length === pulls.length);
  }

  await forge.dismiss(pulls[1], reviews[1]);
  site.release();
  await shows(forge, pulls[1], /It cannot merge: its approval was withdrawn/);
  for (const pull of pulls.toSpliced(1, 1)) await merged(forge, pull);

  expect(forge.repo().paths('main')).toEqual(['README', 'a', 'c', 'd']);
  expect(forge.gitRequests.filter((line) => /^POST .*receive-pack/.test(line))).toHaveLength(1);
});
