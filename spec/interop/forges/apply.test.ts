import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, test } from 'vitest';

import { sluice, startSluice } from '../../cli/support.ts';
import { APP as STAND_IN_APP } from '../../forges/forge.ts';
import { APP, BOT } from '../../forges/gitea/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';
import { merged, startGitea } from '../gitea/rig.ts';
import { startForge } from './rig.ts';

const ROOT = 'https://ci.example.org';

function apply(forge, folder: string, more: string[], token = forge.settings.api_token) {
  const project = forge.driver === 'gitea' ? APP : STAND_IN_APP;
  const args = ['init', 'ci', `--${forge.driver}`, project, '--server', forge.url, '--apply', ...more];
  return startSluice(folder, args, { SLUICE_FORGE_TOKEN: token }).ended;
}

function changesIn({ stdout }: { stdout: string }): string[] {
  return [...stdout.matchAll(/^ {2}changed +(.*)/gm)].map(([, text]) => text);
}

async function findingOf(folder: string, driver: string) {
  const { findings } = JSON.parse((await sluice(folder, 'doctor', '-c', 'ci/sluice.conf', '--json')).stdout);
  return findings.find(({ subject }) => subject === `connection ${driver}`);
}

test('one command leads from an empty Gitea to a gated merge, and can be run twice', async () => {
  const [forge, folder, port] = [await startGitea({ isPrepared: false }), scratchFolder(), await freePort()];
  const options = ['--port', String(port), '--test', 'test -e wanted'];

  expect(await apply(forge, folder, options, 'wrong')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/refuses the token/),
  });
  expect((await apply(forge, folder, options, await forge.newToken('author'))).stderr).toMatch(
    /does not administer acme\/app/,
  );

  // Gitea needs a later git than Sluice does to make such a repository.
  const body = { ...(await forge.api(`GET /repos/${APP}`)), object_format_name: 'sha256' };
  forge.intercept = (line) => line.endsWith(APP) && { status: 200, body };
  expect((await apply(forge, folder, options)).stderr).toMatch(/acme\/app has SHA-256 objects/);
  forge.intercept = undefined;
  expect(existsSync(join(folder, 'ci'))).toBe(false);

  expect(changesIn(await apply(forge, folder, options))).toEqual([
    `Added a webhook to http://127.0.0.1:${port}/api/connection/gitea/payload.`,
    'Protected main: only sluice may push, and a merge needs an approval and the status main/gate.',
    expect.stringMatching(/^Allowed "Manually merged"/),
  ]);
  const file = join(folder, 'ci/sluice.conf');
  expect(statSync(file).mode & 0o077).toBe(0);

  const written = readFileSync(file, 'utf8');
  const again = await apply(forge, folder, options);
  expect([again.code, changesIn(again), readFileSync(file, 'utf8')]).toEqual([0, [], written]);

  const node = startSluice(folder, ['serve', '-c', file]);
  onTestFailed(() => console.error(node.output.stderr));
  await until(() => node.output.stdout.includes('http'));
  expect(await findingOf(folder, 'gitea')).toMatchObject({
    level: 'ok',
    text: expect.stringMatching(/webhook has arrived/),
  });

  const pull = await forge.propose({ wanted: '' });
  await forge.approve(pull);
  await merged(forge, pull);
  expect(await forge.read(pull)).toMatchObject({ merged: true, merge_commit_sha: forge.tip() });
  await expect(forge.push({ sneaked: '' })).rejects.toThrow(/protected branch/);
});

test('doctor finds what is amiss at a Gitea, and --apply adds to the protection that is there', async () => {
  const forge = await startGitea({
    isPrepared: false,
    server: { webhook: { ALLOWED_HOST_LIST: 'external' } },
  });
  const [folder, options] = [scratchFolder(), ['--port', String(await freePort())]];
  const rule = {
    rule_name: 'ma*',
    required_approvals: 2,
    enable_status_check: true,
    status_check_contexts: ['lint'],
  };
  await forge.api(`POST /repos/${APP}/branch_protections`, rule);

  const weak = await forge.newToken(BOT, ['write:repository', 'read:user']);
  await startSluice(folder, ['init', 'ci', '--gitea', APP, '--server', forge.url, ...options], {
    SLUICE_FORGE_TOKEN: weak,
  }).ended;
  const { level, text } = await findingOf(folder, 'gitea');
  expect(level).toBe('warning');
  for (const words of [
    'lacks the scope write:issue.',
    'has no webhook',
    "does not let the token's account push",
    'Manually merged',
  ])
    expect(text).toContain(words);

  expect(changesIn(await apply(forge, folder, options))[1]).toBe(
    'Changed the protection of main: sluice may push, and a merge needs the status main/gate.',
  );
  expect(await forge.api(`GET /repos/${APP}/branch_protections`)).toMatchObject([
    { ...rule, status_check_contexts: ['lint', 'main/gate'] },
  ]);

  const node = startSluice(folder, ['serve', '-c', 'ci/sluice.conf']);
  await until(() => node.output.stdout.includes('http'));
  expect((await findingOf(folder, 'gitea')).text).toMatch(
    /^A test of the webhook .* has not arrived.*ALLOWED_HOST_LIST/,
  );
});

test.each([
  ['no protection', undefined, { checks: ['main/gate'] }, 0],
  ['required checks', { checks: ['lint'], approvals: 2 }, { checks: ['lint', 'main/gate'], approvals: 2 }, 0],
  ['required reviews alone', { approvals: 2 }, { approvals: 2 }, 1],
])('--apply on a GitHub repository with %s keeps what is there', async (_case, before, after, rulesets) => {
  const [forge, folder] = [await startForge((at) => new GithubForge(at)), scratchFolder()];
  if (before) forge.protect(before);
  expect((await apply(forge, folder, ['--root', ROOT])).stderr).toMatch(/does not administer/);

  forge.isAdmin = true;
  expect(changesIn(await apply(forge, folder, ['--root', ROOT]))).toHaveLength(2);
  expect(changesIn(await apply(forge, folder, ['--root', ROOT]))).toEqual([]);
  expect([forge.protections.get('org/app main'), forge.rulesets.length]).toEqual([after, rulesets]);

  const secret = /^webhook_token=(.+)/m.exec(readFileSync(join(folder, 'ci/sluice.conf'), 'utf8'))[1];
  expect(forge.hooks).toMatchObject([{ config: { url: `${ROOT}/api/connection/github/payload`, secret } }]);
  if (before) return;

  forge.hooks[0].deliveries.push(
    { status_code: 200, status: 'OK' },
    { status_code: 401, status: 'Invalid HTTP Response: 401' },
  );
  expect((await findingOf(folder, 'github')).text).toMatch(
    /^1 of the last 2 webhooks of org\/app have failed/,
  );
});

test('--apply on GitLab makes the webhook and the protection once', async () => {
  const [forge, folder] = [await startForge(KINDS.GitLab), scratchFolder()];
  forge.protectedBranches.length = 0;

  expect(changesIn(await apply(forge, folder, ['--root', ROOT]))).toHaveLength(2);
  expect(changesIn(await apply(forge, folder, []))).toEqual([]);
  expect(forge.protectedBranches).toEqual(['main']);
  expect(forge.hooks[1]).toMatchObject({ url: `${ROOT}/api/connection/gitlab/payload`, note_events: true });

  forge.hookAnswers.push('internal error');
  expect((await findingOf(folder, 'gitlab')).text).toMatch(
    /last webhook of org\/app has failed with "internal error"/,
  );
});
