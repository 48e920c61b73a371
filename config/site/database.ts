/** The section `[database]`. */
import { join, resolve } from 'node:path';
import type { DatabaseAddress, DatabaseSettings } from '../../model/site/database.ts';
import type { Section } from './section.ts';

const DEFAULT_KEEP_DAYS = 365;

const KINDS = new Map<string, 'postgresql' | 'mysql'>([
  ['postgresql', 'postgresql'],
  ['postgres', 'postgresql'],
  ['mysql', 'mysql'],
  ['mariadb', 'mysql'],
]);

export function readDatabase(section: Section, folder: string, stateDir: string): DatabaseSettings {
  const uri = section.verbatim('dburi')?.trim();
  const address = uri
    ? addressOf(uri, folder)
    : ({ kind: 'sqlite', path: join(stateDir, 'history.sqlite') } as const);
  if (address) return { address, keepDays: section.integer('keep_days', 0, 100_000) ?? DEFAULT_KEEP_DAYS };

  // The address may hold a password, so the message does not quote it.
  throw section.error(
    'dburi',
    '"dburi" is not the address of a database. Write postgresql://USER:PASSWORD@HOST/NAME, mysql://USER:PASSWORD@HOST/NAME ' +
      'or sqlite:///FILE. In a password, write / as %%2F, # as %%23 and ? as %%3F.',
  );
}

/** As for SQLAlchemy, the scheme may name a Python driver, as in `mysql+pymysql`. That has no effect. */
function addressOf(uri: string, folder: string): DatabaseAddress | undefined {
  const [, scheme = '', rest = ''] = /^(\w+)(?:\+\w+)?:\/\/(.+)$/.exec(uri) ?? [];
  if (scheme === 'sqlite')
    return /^\/[^:]/.test(rest) ? { kind: 'sqlite', path: resolve(folder, rest.slice(1)) } : undefined;

  const kind = KINDS.get(scheme);
  if (!kind) return undefined;

  // A socket's folder stands in the query, and there is no host.
  const url = `${kind}://${rest.replace(/^([^/]*@)?\//, '$1localhost/')}`;
  return (URL.parse(url)?.pathname.length ?? 0) > 1 ? { kind, url } : undefined;
}
