/** The sections `[auth NAME]`. */
import { z } from 'zod';
import type { Authenticator, TokenKey } from '../../model/site/access.ts';
import type { Section } from './section.ts';

const DRIVERS = ['HS256', 'RS256', 'RS256withJWKS', 'OpenIDConnect'] as const;
const MAX_SECONDS = 2 ** 31;
const ADDRESS = z.url({ protocol: /^https?$/ });

export function readAuthenticator(name: string, section: Section): Authenticator {
  const key = readKey(section);
  const readIssuer = () =>
    key.driver === 'OpenIDConnect' ? address(section, 'issuer_id') : section.text('issuer_id');

  return {
    name,
    key,
    realm: section.text('realm') ?? name,
    isDefault: section.flag('default') ?? false,
    issuer: required(section, 'issuer_id', readIssuer(), 'https://login.example.org'),
    clientId: required(section, 'client_id', section.text('client_id'), 'sluice'),
    uidClaim: section.text('uid_claim') ?? 'sub',
    allowsOverride: section.flag('allow_authz_override') ?? false,
    maxValiditySeconds: section.integer('max_validity_time', 1, MAX_SECONDS),
    skewSeconds: section.integer('skew', 0, MAX_SECONDS) ?? 0,
    scope: section.text('scope') ?? 'openid profile',
    authority: address(section, 'authority'),
    audience: section.text('audience'),
  };
}

function readKey(section: Section): TokenKey {
  const driver = required(section, 'driver', section.choice('driver', DRIVERS), 'HS256');

  switch (driver) {
    case 'HS256':
      return {
        driver,
        secret: required(section, 'secret', section.verbatim('secret'), 'A-LONG-RANDOM-TEXT'),
      };
    case 'RS256': {
      const publicKey = required(section, 'public_key', section.path('public_key'), 'tokens.pub');
      return { driver, publicKey, privateKey: section.path('private_key') };
    }
    case 'RS256withJWKS': {
      const keysUrl = address(section, 'keys_url');
      return { driver, keysUrl: required(section, 'keys_url', keysUrl, 'https://login.example.org/keys') };
    }
    case 'OpenIDConnect':
      return { driver, keysUrl: address(section, 'keys_url') };
  }
}

function address(section: Section, key: string): string | undefined {
  return section.parsed(key, ADDRESS, 'an address such as https://login.example.org');
}

function required<Value>(section: Section, key: string, value: Value | undefined, example: string): Value {
  if (value === undefined || value === '') throw section.missing(key, example);
  return value;
}
