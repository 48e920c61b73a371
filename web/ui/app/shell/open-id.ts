/** Signs in with OpenID Connect. This module is loaded only on a site that uses it. */
import { decodeJwt } from 'jose/jwt/decode';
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
  const stored = sessionStorage.getItem(KEY);
  if (stored === null) throw new Error('No sign-in was begun in this tab.');

  const realm = JSON.parse(stored) as RealmJson;
  const manager = managerOf(realm);
  const user = await manager.signinRedirectCallback();
  await manager.removeUser();

  // Some providers' access tokens are for their own API, as Gitea's are. Such a token is never sent to the site.
  const token = isAddressedTo(realm.client_id, user.access_token) ? user.access_token : user.id_token;
  if (token === undefined)
    throw new Error('The provider has given no token for this site. Its scope needs openid.');
  return { token, page: String(user.state) };
}

function isAddressedTo(audience: string, token: string): boolean {
  try {
    return [decodeJwt(token).aud].flat().includes(audience);
  } catch {
    return false;
  }
}
