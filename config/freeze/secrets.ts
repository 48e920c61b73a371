import type { JobSecret } from '../../model/job.ts';
import { getOrAdd } from '../collections.ts';
import type { ItemTypes } from '../items/file.ts';
import type { Layout, Sourced } from '../layout/layout.ts';
import { toJson } from '../yaml/json.ts';
import { digestOf } from './digest.ts';
import type { FrozenJob } from './job.ts';
import { allPlaybooks, type FrozenPlaybook } from './playbooks.ts';

/** A secret as it is written, still encrypted. Freezing never decrypts. */
export interface FrozenSecret extends Omit<JobSecret, 'content'> {
  readonly json: string;
  readonly digest: string;
}

/** Frozen secrets are cached, because a base job's secrets are large and every job has them. */
const frozen = new WeakMap<object, FrozenSecret>();

export function secretsOf({ secrets }: Layout, { playbooks }: FrozenJob): FrozenSecret[] {
  const names = new Set(allPlaybooks(playbooks).flatMap(secretNamesOf));

  return [...names].flatMap((name) => {
    const secret = secrets.get(name);
    return secret ? [getOrAdd(frozen, secret, () => freezeSecret(secret))] : [];
  });
}

function secretNamesOf({ secrets, env = {} }: FrozenPlaybook): string[] {
  const inEnvironment = Object.values(env).flatMap((value) =>
    typeof value === 'string' ? [] : value.secret,
  );
  return [...secrets.values(), ...inEnvironment];
}

function freezeSecret({ definition, origin }: Sourced<ItemTypes['secret']>): FrozenSecret {
  const { name, data, oidc } = definition.settings;
  const { connection, project } = origin.project;
  const json = toJson(data ?? oidc ?? {});
  const secret = { name, project: { connection, project }, kind: data ? 'data' : 'oidc', json } as const;
  return { ...secret, digest: digestOf(JSON.stringify(secret)) };
}
