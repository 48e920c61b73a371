import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';

import { changesIn } from '../../../testing/source-harness.ts';
import { APP, BOT } from '../../forges/gitea/forge.ts';
import { ADMIN, PASSWORD } from '../../forges/gitea/server.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { driverOnGitea } from './rig.ts';
import { failing } from '../forges/rig.ts';

const REPO = `/repos/${APP}`;

test('the tested commit lands in every mode, signed, and the pull request shows as merged', async () => {
  const key = join(scratchFolder(), 'key');
  execFileSync('ssh-keygen', ['-q', '-t', 'ecdsa', '-N', '', '-f', key]);
  const settings = { committer_name: 'Gäte', committer_email: `${BOT}@example.org`, signing_key: key };
  const { forge, driver } = await driverOnGitea({ settings }, (each) =>
    each.protect({ required_approvals: 1 }),
  );
  const signers = join(scratchFolder(), 'signers');
  writeFileSync(signers, `* ${readFileSync(`${key}.pub`, 'utf8')}`);

  const messages = {};
  for (const mode of ['merge', 'squash-merge', 'rebase', 'cherry-pick']) {
    const text = `Why ${mode}.\r\n\r\n${mode === 'squash-merge' ? 'é'.repeat(5000) : ''}`;
    const { proposed, change } = await driver.approved({ [mode]: '' }, { title: `Use ${mode}`, text });
    await forge.push({ [`before-${mode}`]: '' }, 'main', APP, BOT);

    const request = await driver.tested(change, { mode });
    const landing = { outcome: 'merged', commit: request.merge.commit };
    expect(await driver.source.land(request)).toEqual(landing);
    expect(await driver.source.land(request)).toEqual(landing);

    expect(forge.tip()).toBe(request.merge.commit);
    expect(await forge.read(proposed)).toMatchObject({ merged: true, merge_commit_sha: forge.tip() });
    const show = (format: string) =>
      forge
        .repo()
        .git('-c', `gpg.ssh.allowedSignersFile=${signers}`, 'log', '-1', `--format=${format}`, 'main');
    expect(show('%G? %cn <%ce>')).toBe('G Gäte <sluice@example.org>');
    messages[mode] = show('%B').replace(forge.url, '').trim();
  }

  expect(messages).toEqual({
    merge: 'Merge "Use merge" (#1)\n\nReviewed-on: /acme/app/pulls/1',
    'squash-merge': `Use squash-merge (#2)\n\nWhy squash-merge.\n\n${'é'.repeat(5000)}\n\nReviewed-on: /acme/app/pulls/2`,
    rebase: 'Commit of change-3',
    'cherry-pick': 'Commit of change-4',
  });
});

test('what the merge button would refuse is refused, although no webhook has told of it', async () => {
  const { forge, driver } = await driverOnGitea({}, (each) => each.protect({ required_approvals: 1 }));
  const { proposed, change } = await driver.approved({ a: '' });
  const request = await driver.tested(change);
  const rule = (fields: object) => forge.api(`PATCH ${REPO}/branch_protections/main`, fields);
  const refusal = async () => (await driver.source.land(request)).reason;

  await rule({ required_approvals: 2 });
  expect(await refusal()).toBe('It cannot merge: it lacks a required approval.');
  await rule({
    required_approvals: 1,
    enable_status_check: true,
    status_check_contexts: ['main/gate', 'lint'],
  });
  expect(await refusal()).toBe('It cannot merge: the required status lint is missing.');
  await forge.setStatus(proposed, 'lint', 'success');

  const issue = await forge.api(`POST ${REPO}/issues`, { title: 'First this' });
  await forge.api(`POST ${REPO}/issues/1/dependencies`, { owner: 'acme', repo: 'app', index: issue.number });
  expect(await refusal()).toBe('It cannot merge: it is blocked by acme/app#2, which is still open.');
  await forge.api(`PATCH ${REPO}/issues/2`, { state: 'closed' });

  await rule({ enable_push: false });
  expect(await refusal()).toMatch(
    /^The forge rejects the push to main: Not allowed to push to protected branch main\. If/,
  );
  await rule({
    enable_push: true,
    enable_push_whitelist: true,
    push_whitelist_usernames: [BOT],
    required_approvals: 0,
  });

  await forge.review(proposed, 'REQUEST_CHANGES');
  expect(await refusal()).toBe('It cannot merge: its approval was withdrawn.');
  await forge.approve(proposed);

  // The branch moves between the last reading and the push.
  let moved;
  forge.intercept = async (line) => {
    if (line.endsWith('git-receive-pack') && line.startsWith('POST'))
      moved ??= await forge.push({ b: '' }, 'main', APP, BOT);
  };
  expect(await driver.source.land(request)).toEqual({ outcome: 'base-moved' });
  expect(forge.tip()).toBe(moved);

  const again = await driver.tested(change);
  await forge.update(proposed, { a: 'other' });
  await forge.webhooks;
  expect(await driver.source.land(again)).toEqual({ outcome: 'outdated' });
  expect(forge.tip()).toBe(moved);
});

test('a batch lands in one push, and what a dead node has left is finished', async () => {
  const { forge, driver } = await driverOnGitea();
  const changes = [await driver.approved({ a: '' }), await driver.approved({ b: '' }, { isFromFork: true })];
  const first = await driver.tested(changes[0].change, { mode: 'squash-merge' });
  const second = await driver.tested(changes[1].change, { mode: 'squash-merge', base: first.merge.commit });
  const request = { ...first, batch: [second] };

  await forge.edit(changes[1].proposed, { title: 'WIP: Not yet' });
  expect(await driver.source.land(request)).toMatchObject({
    outcome: 'base-moved',
    culprit: { reason: expect.stringMatching(/it is a draft/) },
  });
  await forge.edit(changes[1].proposed, { title: 'Now' });

  const before = forge.tip();
  forge.intercept = (line) => line.startsWith('GET /api') && forge.tip() !== before && { status: 503 };
  expect(await failing(driver.once.land(request))).toMatchObject({ kind: 'passing' });
  expect(forge.tip()).toBe(second.merge.commit);
  expect(forge.gitRequests.filter((line) => /^POST .*receive-pack/.test(line))).toHaveLength(1);

  forge.intercept = undefined;
  await driver.restart();
  await driver.poll();
  expect(await driver.source.land({ ...request, onlyLook: true })).toEqual({
    outcome: 'merged',
    commit: first.merge.commit,
  });
  expect(await forge.read(changes[0].proposed)).toMatchObject({ merged: true });

  // A commit that has come since is not marked as merged along with the one that has landed.
  await forge.update(changes[1].proposed, { c: '' });
  await forge.webhooks;
  expect(await driver.source.land(second)).toMatchObject({
    outcome: 'merged',
    remark: expect.stringMatching(/It was updated/),
  });
  expect(await forge.read(changes[1].proposed)).toMatchObject({ state: 'open' });
});

test('the head branch is deleted and its stack moves on, where the repository is set so', async () => {
  const { forge, driver } = await driverOnGitea();
  await forge.push({ base: '' }, 'stable');
  const land = async ({ change }) =>
    driver.source.land(await driver.tested(change, { mode: 'squash-merge' }));

  const kept = await driver.approved({ kept: '' });
  await land(kept);
  expect(forge.tip(kept.proposed.head)).toBe(kept.proposed.commit);

  await forge.api(`PATCH ${REPO}`, {
    has_pull_requests: true,
    default_delete_branch_after_merge: true,
    allow_manual_merge: false,
  });
  const lower = await driver.approved({ file: 'lower\n' }, { branch: 'stable' });
  const upper = await driver.approved({ file: 'upper\n' }, { branch: lower.proposed.head });
  expect(driver.obstacles(upper.change)).toMatch(/stacked on acme\/app#2/);

  expect(await land(lower)).toEqual({ outcome: 'merged', commit: forge.tip('stable') });
  expect(forge.tip(lower.proposed.head)).toBeUndefined();
  expect(await forge.read(upper.proposed)).toMatchObject({ state: 'open', base: { ref: 'stable' } });

  // Without "Manually merged" Gitea shows it as closed, and the driver as merged.
  const news = changesIn(await driver.news());
  expect(await forge.read(lower.proposed)).toMatchObject({ state: 'closed', merged: false });
  expect(news.findLast(({ number }) => number === 2)).toMatchObject({ state: 'merged' });

  const change = news.findLast(({ number }) => number === 3);
  expect(change.facts.standingApprovals).toHaveLength(1);
  await land({ change });
  expect(forge.repo().git('show', 'stable:file')).toBe('upper');
});

test('Gitea takes what gpg has signed onto a branch that requires signatures, and refuses what is unsigned', async () => {
  const email = `${BOT}@example.org`;
  const gpg = (...args: string[]) => execFileSync('gpg', ['--batch', '--quiet', ...args]).toString();
  vi.stubEnv('GNUPGHOME', mkdtempSync(join(scratchFolder(), 'g')));
  onTestFinished(() => {
    execFileSync('gpgconf', ['--kill', 'gpg-agent']);
    vi.unstubAllEnvs();
  });
  gpg('--passphrase', '', '--quick-generate-key', `Gate <${email}>`, 'ed25519');

  const settings = { committer_name: 'Gate', committer_email: email };
  const { forge, driver } = await driverOnGitea({ settings }, async (each) => {
    await each.protect({ require_signed_commits: true });
    await each.api('POST /user/gpg_keys', { armored_public_key: gpg('--armor', '--export', email) }, BOT);
  });
  const { change } = await driver.approved({ a: '' });
  const land = async () => driver.source.land(await driver.tested(change, { mode: 'squash-merge' }));
  expect((await land()).reason).toMatch(/rejects the push to main: .*unverified commit/);

  await driver.restart(() => Object.assign(settings, { signing_gpg_key: email }));
  await driver.poll();
  expect(await land()).toMatchObject({ outcome: 'merged' });
  expect((await forge.api(`GET ${REPO}/git/commits/${forge.tip()}`)).commit.verification).toMatchObject({
    verified: true,
  });
});

test("a fork's Git LFS file comes along, and a change whose file cannot is refused", async () => {
  const { forge, driver } = await driverOnGitea({ server: { server: { LFS_START_SERVER: true } } });
  const content = 'A large picture.';
  const oid = createHash('sha256').update(content).digest('hex');
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${content.length}\n`;

  const { proposed, change } = await driver.approved({ 'art/logo.png': pointer }, { isFromFork: true });
  const headers = { authorization: `Basic ${btoa(`${ADMIN}:${PASSWORD}`)}` };
  const fileIn = (project: string) => `${forge.server.url}/${project}.git/info/lfs/objects/${oid}`;
  await fetch(`${fileIn(proposed.from)}/${content.length}`, { method: 'PUT', headers, body: content });

  const request = await driver.tested(change);
  expect((await driver.source.land(request)).reason).toMatch(/cannot get the Git LFS file art\/logo.png/);
  expect((await fetch(fileIn(APP), { headers })).status).toBe(404);

  await forge.api(`PUT /repos/${proposed.from}/collaborators/${BOT}`, { permission: 'read' });
  expect(await driver.source.land(request)).toMatchObject({ outcome: 'merged' });
  expect(await (await fetch(fileIn(APP), { headers })).text()).toBe(content);
});

test('an approval that is read only after its stack has moved covers what its reviewer was shown, and no more', async () => {
  const { forge, driver } = await driverOnGitea({}, (each) =>
    each.api(`PATCH ${REPO}`, {
      has_pull_requests: true,
      allow_manual_merge: true,
      default_delete_branch_after_merge: true,
    }),
  );
  const lower = await driver.approved({ lower: '' });
  const stacked = () => forge.propose({ [crypto.randomUUID()]: '' }, { branch: lower.proposed.head });
  const [moved, hasty, detour] = [await stacked(), await stacked(), await stacked()];
  await forge.setRef(APP, 'refs/heads/elsewhere', lower.proposed.commit);
  await driver.news();

  const readAfterMove = async (pull) => {
    const isMoved = ({ number, branch }) => number === pull.number && branch === 'main';
    await driver.pollUntil(() => changesIn(driver.notices).some(isMoved));
    return changesIn(await driver.news()).findLast(isMoved);
  };

  // Its author moves it before the one below has landed, so that it would bring that one's commit along.
  await forge.approve(hasty);
  await forge.edit(hasty, { base: 'main' });
  expect(await driver.conflict(await readAfterMove(hasty))).toContain(lower.proposed.commit.slice(0, 7));

  await forge.edit(detour, { base: 'elsewhere' });
  await forge.approve(detour);
  await forge.edit(detour, { base: 'main' });
  expect((await readAfterMove(detour)).facts.standingApprovals).toEqual([]);

  await forge.approve(moved);
  await driver.source.land(await driver.tested(lower.change));
  const change = await readAfterMove(moved);
  expect([change.facts.standingApprovals.length, await driver.conflict(change)]).toEqual([1, '']);
});
