/** Makes tokens with a key from the site file. */
import { accessSync, constants } from 'node:fs';
import { readTenantFile, tenantNamed, tenantNamesOf } from '../../config/tenant/read.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { Authenticator } from '../../model/site/access.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { authenticatorsOf, hasOwnTokenKey, tokenKeyFileOf } from '../../node/keys.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { canSign, makeToken } from '../../web/auth/tokens.ts';
import { userName } from '../program.ts';

const OWN_TOKEN_SECONDS = 12 * 3600;

export interface TokenOptions {
  readonly config: string;
  readonly user?: string;
  readonly tenant?: readonly string[];
  readonly claim?: readonly (readonly [name: string, value: string])[];
  readonly authConfig?: string;
  readonly expiresIn: number;
  readonly json?: boolean;
}

export async function printToken(options: TokenOptions): Promise<void> {
  const { tenant: tenants, claim, expiresIn, user = userName() } = options;
  const site = await loadSite(options.config);
  const signer = chooseSigner(site, options.authConfig);

  const isAdmin = tenants !== undefined || claim === undefined;
  if (isAdmin && !signer.allowsOverride) {
    throw new UserError(
      `Tokens of [auth ${signer.name}] cannot make themselves admins. Set allow_authz_override=true there, ` +
        'or give --claim for a rule of the tenant file.',
    );
  }
  await checkTenants(site, tenants ?? []);

  const claims = { ...claimsOf(claim ?? []), ...(isAdmin && { zuul: { admin: tenants ?? '*' } }) };
  const token = await makeToken(signer, user, claims, expiresIn);
  console.log(options.json ? JSON.stringify({ token, user, expires_in: expiresIn }, undefined, 2) : token);
}

/** Whoever can read the site file could make this token, so commands that are given the file use it unasked. */
export async function ownToken(site: LoadedSite): Promise<string | undefined> {
  try {
    const signer = knownAuthenticators(site).find((each) => canSign(each) && each.allowsOverride);
    return signer && (await makeToken(signer, userName(), { zuul: { admin: '*' } }, OWN_TOKEN_SECONDS));
  } catch {
    // This user may not read the key, and is a visitor like any other.
    return undefined;
  }
}

/** Only the node may make its key, since it could not read one that another user had made. */
function knownAuthenticators(site: LoadedSite): readonly Authenticator[] {
  try {
    if (hasOwnTokenKey(site)) accessSync(tokenKeyFileOf(site), constants.R_OK);
  } catch {
    throw new UserError(
      `${tokenKeyFileOf(site)} cannot be read. Start the node once, and run this as its user.`,
    );
  }
  return authenticatorsOf(site);
}

function chooseSigner(site: LoadedSite, name: string | undefined): Authenticator {
  const all = knownAuthenticators(site);
  const signers = all.filter(canSign);
  const chosen =
    name === undefined
      ? (signers.find(({ allowsOverride }) => allowsOverride) ?? signers[0])
      : all.find((each) => each.name === name);
  if (chosen) return chosen;

  throw new UserError(
    name === undefined
      ? 'The site file has no key to sign tokens with. Add an [auth] section with driver=HS256, and restart the web nodes.'
      : `The site file has no [auth ${name}]. It has: ${all.map((each) => each.name).join(', ') || 'none'}.`,
  );
}

async function checkTenants(site: LoadedSite, tenants: readonly string[]): Promise<void> {
  if (tenants.length === 0) return;

  const file = await readTenantFile(site, site.drivers);
  for (const name of tenants) if (!tenantNamesOf(file).includes(name)) tenantNamed(file, name);
}

/** A claim that is given several times is a list. */
function claimsOf(pairs: NonNullable<TokenOptions['claim']>): JsonObject {
  return Object.fromEntries(
    pairs.map(([name, value]) => {
      const values = pairs.filter(([other]) => other === name).map(([, each]) => each);
      return [name, values.length > 1 ? values : value];
    }),
  );
}
