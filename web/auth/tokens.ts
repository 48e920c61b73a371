/** Verifies and signs JSON web tokens. */
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRemoteJWKSet, decodeJwt, errors, jwtVerify, SignJWT, type JWTVerifyGetKey } from 'jose';
import { z } from 'zod';

import { messageOf, UserError } from '../../model/faults/errors.ts';
import type { Authenticator } from '../../model/site/access.ts';
import type { JsonObject } from '../../model/values/json.ts';

const PROVIDER_TIMEOUT_MS = 5000;
const DISCOVERY_RETRY_MS = 5000;

const discovery = z.object({ jwks_uri: z.url({ protocol: /^https?$/ }) });
const override = z.object({ zuul: z.object({ admin: z.union([z.literal('*'), z.array(z.string())]) }) });

type KeyFinder = JWTVerifyGetKey;

export interface Identity {
  readonly user: string;
  readonly issuer: string;
  readonly claims: JsonObject;
  /** The tenants that the token's own `zuul.admin` claim names, or `*` for all of them. */
  readonly adminOf: readonly string[] | '*';
}

/** A token was refused. The message gives the reason, and is shown to whoever sent the token. */
export class BadToken extends Error {}

/** Verifies a token. Rejects with a `BadToken`, or with a `UserError` if the issuer's keys cannot be fetched. */
export type Identify = (token: string) => Promise<Identity>;

/** @throws UserError if a key cannot be read. */
export function tokenVerifier(authenticators: readonly Authenticator[]): Identify {
  const keyFinders = new Map(authenticators.map((each) => [each, keyFinderOf(each)]));

  return async (token) => {
    const issuer = issuerOf(token);
    let lastError: unknown = new BadToken('Its issuer is not one that this site knows.');

    // Several authenticators may share an issuer, for example while a key is being rotated.
    for (const [authenticator, getKey] of keyFinders) {
      if (authenticator.issuer !== issuer) continue;
      try {
        return await verify(token, authenticator, getKey);
      } catch (error) {
        lastError = classifyError(error, authenticator);
      }
    }
    throw lastError;
  };
}

function issuerOf(token: string): string | undefined {
  try {
    return decodeJwt(token).iss;
  } catch {
    throw new BadToken('It is not a JSON web token.');
  }
}

async function verify(token: string, authenticator: Authenticator, getKey: KeyFinder): Promise<Identity> {
  const { issuer, clientId, key, uidClaim, skewSeconds, maxValiditySeconds, allowsOverride } = authenticator;
  const { payload } = await jwtVerify(token, getKey, {
    issuer,
    audience: clientId,
    algorithms: [key.driver === 'HS256' ? 'HS256' : 'RS256'],
    requiredClaims: ['exp', 'sub', uidClaim],
    clockTolerance: skewSeconds,
    maxTokenAge: maxValiditySeconds,
  });

  const user = payload[uidClaim];
  return {
    user: typeof user === 'string' ? user : JSON.stringify(user),
    issuer,
    claims: payload as JsonObject,
    adminOf: (allowsOverride ? override.safeParse(payload).data?.zuul.admin : undefined) ?? [],
  };
}

function classifyError(error: unknown, { name }: Authenticator): Error {
  if (error instanceof errors.JWTExpired) return new BadToken('It has expired.');

  const isProviderError = error instanceof errors.JWKSTimeout || error instanceof errors.JWKSInvalid;
  if (error instanceof errors.JOSEError && error.code !== 'ERR_JOSE_GENERIC' && !isProviderError)
    return new BadToken(`It is not valid: ${error.message}.`);
  return new UserError(`The keys of [auth ${name}] cannot be had (${messageOf(error)}). Try again shortly.`);
}

function keyFinderOf(authenticator: Authenticator): KeyFinder {
  const { key, issuer } = authenticator;
  if (key.driver === 'HS256') return () => Buffer.from(key.secret);

  if (key.driver === 'RS256') {
    const publicKey = readKey(authenticator, key.publicKey, createPublicKey);
    return () => publicKey;
  }
  return key.keysUrl === undefined ? discoveredKeys(issuer) : remoteKeys(key.keysUrl);
}

function remoteKeys(url: string): KeyFinder {
  return createRemoteJWKSet(new URL(url), { timeoutDuration: PROVIDER_TIMEOUT_MS });
}

function discoveredKeys(issuer: string): KeyFinder {
  let keys: Promise<KeyFinder> | undefined;

  async function discover(): Promise<KeyFinder> {
    try {
      const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
      const response = await fetch(url, { signal: AbortSignal.timeout(PROVIDER_TIMEOUT_MS) });
      const found = discovery.safeParse(await response.json().catch(() => undefined));
      if (!found.success) throw new Error(`${url} answers ${response.status}, with no jwks_uri`);
      return remoteKeys(found.data.jwks_uri);
    } catch (error) {
      setTimeout(() => (keys = undefined), DISCOVERY_RETRY_MS).unref();
      throw error;
    }
  }
  return async (header, token) => (await (keys ??= discover()))(header, token);
}

function readKey({ name }: Authenticator, file: string, parse: (pem: string) => KeyObject): KeyObject {
  try {
    const key = parse(readFileSync(file, 'utf8'));
    if (key.asymmetricKeyType !== 'rsa' || (key.asymmetricKeyDetails?.modulusLength ?? 0) < 2048)
      throw new Error('it is of another kind');
    return key;
  } catch (error) {
    throw new UserError(
      `[auth ${name}] cannot use ${file}: ${messageOf(error)}. Give an RSA key of 2048 bits or more, as PEM.`,
    );
  }
}

export function canSign({ key }: Authenticator): boolean {
  return key.driver === 'HS256' || (key.driver === 'RS256' && key.privateKey !== undefined);
}

export function makeToken(
  authenticator: Authenticator,
  user: string,
  claims: JsonObject,
  seconds: number,
): Promise<string> {
  const { key, issuer, clientId, uidClaim } = authenticator;
  const token = new SignJWT({ ...claims, sub: user, [uidClaim]: user })
    .setProtectedHeader({ alg: key.driver, typ: 'JWT' })
    .setIssuer(issuer)
    .setAudience(clientId)
    .setIssuedAt()
    .setExpirationTime(`${seconds}s`);

  if (key.driver === 'HS256') return token.sign(Buffer.from(key.secret));
  if (key.driver === 'RS256' && key.privateKey)
    return token.sign(readKey(authenticator, key.privateKey, createPrivateKey));
  throw new UserError(
    `[auth ${authenticator.name}] has no key to sign with. Use one with a secret or a private_key.`,
  );
}
