import { expect, onTestFinished, test } from 'vitest';

import { GiteaForge, OWNER } from '../../forges/gitea/forge.ts';
import { PASSWORD } from '../../forges/gitea/server.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { TestSite } from '../../support/site.ts';
import { freePort } from '../peers.ts';
import { launchChromium } from './browser.ts';

// Gitea's own pages may log errors, so this test takes a browser without the checks on Sluice's.
test("the members of a Gitea's organization sign in with it, and nobody else gets in", async () => {
  const port = await freePort();
  const root = `http://127.0.0.1:${port}`;
  const server = { cors: { ENABLED: true, ALLOW_DOMAIN: root }, oauth2: { JWT_SIGNING_ALGORITHM: 'RS256' } };
  const forge = new GiteaForge(scratchFolder(), { server });
  onTestFinished(() => forge.stop());
  await forge.start();

  const [owners] = await forge.api(`GET /orgs/${OWNER}/teams`);
  await forge.api(`PUT /teams/${owners.id}/members/reviewer`);
  const application = {
    name: 'Sluice',
    redirect_uris: [`${root}/auth_callback`],
    confidential_client: false,
  };
  const { client_id: client } = await forge.api('POST /user/applications/oauth2', application);

  const auth = [
    'driver=OpenIDConnect',
    `issuer_id=${forge.url}`,
    `client_id=${client}`,
    'uid_claim=preferred_username',
  ];
  const site = new TestSite(scratchFolder(), {
    projects: {},
    settings: ['[auth Gitea]', ...auth, 'scope=openid profile groups read:user'],
  });
  site.edit('port=0', `port=${port}`);
  site.writeTenants({ main: [] }, { main: { 'access-rules': ['team'] } }, [
    { 'authorization-rule': { name: 'team', conditions: [{ groups: OWNER }] } },
  ]);
  onTestFinished(async () => void (await site.node?.stop()));
  await site.start();

  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  async function signIn(user: string) {
    const page = await (await browser.newContext()).newPage();
    await page.goto(`${root}/t/main/status`);
    await page.getByRole('button', { name: 'Sign in to see it' }).click();
    await page.getByRole('button', { name: 'Sign in with Gitea' }).click();

    await page.locator('#user_name').fill(user);
    await page.locator('#password').fill(PASSWORD);
    await page.locator('#password').press('Enter');
    await page.locator('#authorize-app').click();
    await page.getByRole('button', { name: `Sign out ${user}` }).waitFor();
    return page;
  }

  const member = await signIn('reviewer');
  await member.getByRole('heading', { name: 'gate' }).waitFor();

  const stranger = await signIn('stranger');
  const token = await stranger.evaluate(
    'Object.values(localStorage).find((value) => value.startsWith("ey"))',
  );
  expect((await site.request('/api/tenant/main/status', token)).status).toBe(403);

  // What the site is sent opens nothing at the forge.
  const atForge = await fetch(`${forge.url}/api/v1/user`, { headers: { authorization: `Bearer ${token}` } });
  expect(atForge.status).toBe(401);
});
