/** Signs in with OpenID Connect. This module is loaded only on a site that uses it. */
import { UserManager } from 'oidc-client-ts';

import type { RealmJson } from '../../../api/shapes/site.ts';
import { ROOT } from '../lib/location.ts';

const KEY = 'sluice-realm';

function managerOf({ authority, client_id, scope, audience }: RealmJson): UserManager {
  return new UserManager({
    authority,
    client_id,
    scope,
    automaticSilentRenew: false,
    redirect_uri: new URL('auth_callback', ROOT).href,
    extraQueryParams: audience === null ? undefined : { audience },
  });
}

export function leaveForProvider(realm: RealmJson): Promise<void> {
  sessionStorage.setItem(KEY, JSON.stringify(realm));
  return managerOf(realm).signinRedirect({ state: location.href });
}

export async function returnFromProvider(): Promise<{ token: string; page: string }> {
  const realm = sessionStorage.getItem(KEY);
  if (realm === null) throw new Error('No sign-in was begun in this tab.');

  const manager = managerOf(JSON.parse(realm) as RealmJson);
  const user = await manager.signinRedirectCallback();
  await manager.removeUser();
  return { token: user.access_token, page: String(user.state) };
}
