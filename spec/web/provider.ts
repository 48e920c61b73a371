/** A provider of OpenID Connect on loopback, at which everyone is signed in as the same user. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';

export async function startProvider(claims = {}) {
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());

  const issuer = `http://127.0.0.1:${server.address().port}`;
  const sign = (more = {}) =>
    new SignJWT({ iss: issuer, aud: 'sluice', sub: 'someone', ...claims, ...more })
      .setProtectedHeader({ alg: 'RS256', kid: 'one' })
      .setIssuedAt()
      .setExpirationTime('1h')
      .sign(privateKey);

  const answers = {
    '/.well-known/openid-configuration': () => ({
      issuer,
      jwks_uri: `${issuer}/keys`,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
    }),
    '/keys': async () => ({ keys: [{ ...(await exportJWK(publicKey)), kid: 'one' }] }),

    // The code is the challenge, so that only who made that can redeem it.
    '/token': async (form: URLSearchParams) =>
      form.get('code') ===
      createHash('sha256')
        .update(form.get('code_verifier') ?? '')
        .digest('base64url')
        ? { token_type: 'Bearer', access_token: await sign(), id_token: await sign() }
        : { error: 'invalid_grant' },
  };

  server.on('request', async (request, response) => {
    const { pathname, searchParams: asked } = new URL(request.url, issuer);
    if (pathname === '/authorize') {
      const back = new URLSearchParams({ code: asked.get('code_challenge'), state: asked.get('state') });
      return response.writeHead(302, { Location: `${asked.get('redirect_uri')}?${back}` }).end();
    }

    const answer = await answers[pathname]?.(new URLSearchParams(await text(request)));
    response.writeHead(answer ? 200 : 404, {
      'Content-Type': 'application/json',
      'Access-Control-Allow-Origin': '*',
    });
    response.end(JSON.stringify(answer));
  });

  return { issuer, sign };
}
