import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

import { messageOf } from '../../../../model/faults/errors.ts';
import type { InfoJson, RealmJson } from '../../../api/shapes/site.ts';
import { request, useApi } from '../lib/api.ts';
import { navigate } from '../lib/location.ts';
import { useStore } from '../lib/store.ts';
import { useTenant } from '../lib/tenant.ts';
import { askToSignIn, isSignInOpen, token } from '../lib/token.ts';
import { Dialog, Field } from '../parts/dialog.tsx';
import { Heading, Loading, Notice } from '../parts/page.tsx';

export function Account({ user }: { user?: string }): VNode {
  return (
    <>
      {user === undefined ? (
        <button onClick={askToSignIn}>Sign in</button>
      ) : (
        <button class="user" onClick={() => token.set('')} title={`Signed in as ${user}`}>
          Sign out <span>{user}</span>
        </button>
      )}
      {useStore(isSignInOpen) && <SignIn />}
    </>
  );
}

function SignIn(): VNode {
  const { name, api } = useTenant();
  const [failure, setFailure] = useState('');
  const auth = useApi<InfoJson>(name ? api('info') : 'api/info').data?.info.capabilities.auth;

  const providers = Object.entries(auth?.realms ?? {})
    .filter(([, { driver }]) => driver === 'OpenIDConnect')
    .sort(([a], [b]) => Number(b === auth?.default_realm) - Number(a === auth?.default_realm));

  const leave = (realm: RealmJson) =>
    import('./open-id.ts')
      .then((openId) => openId.leaveForProvider(realm))
      .catch((error: unknown) =>
        setFailure(
          `The provider cannot be reached, or does not allow this site's requests (CORS): ${messageOf(error)}`,
        ),
      );

  return (
    <Dialog title="Sign in" verb="Use this token" act={signIn} onClose={() => isSignInOpen.set(false)}>
      {providers.map(([realm, settings]) => (
        <button key={realm} type="button" class="primary" onClick={() => void leave(settings)}>
          Sign in with {realm}
        </button>
      ))}
      {failure && <Notice tone="bad">{failure}</Notice>}
      <Field label="Token" name="token" />
      <p class="soft">
        An operator makes one with <code>sluice token -c FILE</code>.
      </p>
    </Dialog>
  );
}

async function signIn(fields: Record<string, string>): Promise<void> {
  const bearer = (fields.token ?? '').trim().replace(/^Bearer /, '');
  if (!/^[\w.-]+$/.test(bearer)) throw new Error('That is not a token.');

  await request('api/authorizations', {}, bearer);
  token.set(bearer);
}

/** An OpenID Connect provider sends the browser back to this page. */
export function CallbackPage(): VNode {
  const [failure, setFailure] = useState('');

  async function finish(): Promise<void> {
    const signed = await (await import('./open-id.ts')).returnFromProvider();
    await signIn({ token: signed.token });
    navigate(signed.page, { replace: true });
  }
  useEffect(() => void finish().catch((error: unknown) => setFailure(messageOf(error))), []);

  return (
    <>
      <Heading title="Signing in" />
      {failure ? <Notice tone="bad">{failure}</Notice> : <Loading />}
    </>
  );
}
