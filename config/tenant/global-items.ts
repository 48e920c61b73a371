/** Reads the items of the tenant file that are not tenants: rules, roles, global semaphores and the API's root. */
import type { z } from 'zod';

import type { Access } from '../../model/site/access.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { RawItem } from '../items/entries.ts';
import { error, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { validate } from '../validate.ts';
import { toJson } from '../yaml/json.ts';
import type { Path } from '../yaml/values.ts';
import { apiRootSchema, BUILT_IN_ROLES, globalSemaphoreSchema, roleSchema, ruleSchema } from './schema.ts';
import type { TenantSettings } from './settings.ts';

export interface GlobalItems {
  readonly rules: ReadonlyMap<string, z.output<typeof ruleSchema>>;
  readonly roles: ReadonlyMap<string, z.output<typeof roleSchema>>;
  readonly semaphores: ReadonlyMap<string, z.output<typeof globalSemaphoreSchema>>;
}

type Entries = readonly RawItem<string>[];

export function readGlobalItems(entries: Entries, findings: Finding[]): GlobalItems {
  const read = <Item extends { name: string }>(schema: z.ZodType<Item>, ...kinds: string[]) =>
    new Map(
      entries
        .filter(({ kind }) => kinds.includes(kind))
        .flatMap(({ value, at }) => validate(schema, value, at, findings) ?? [])
        .map((item) => [item.name, item]),
    );

  return {
    rules: read(ruleSchema, 'authorization-rule', 'admin-rule'),
    roles: read(roleSchema, 'role'),
    semaphores: read(globalSemaphoreSchema, 'global-semaphore'),
  };
}

function notDefined(kind: string, name: string, known: Iterable<string>, at: Path): Finding {
  const remedy = didYouMean(name, known) || ` Add a "${kind}" item to this file.`;
  return error(at, `The ${kind} "${name}" is not defined.${remedy}`);
}

export function semaphoresNamed(
  names: readonly string[],
  at: Path,
  { semaphores }: GlobalItems,
  findings: Finding[],
): TenantSettings['globalSemaphores'] {
  return names.flatMap((name, index) => {
    const semaphore = semaphores.get(name);
    if (!semaphore) findings.push(notDefined('global-semaphore', name, semaphores.keys(), [...at, index]));
    return semaphore ?? [];
  });
}

export function readApiRoot(entries: Entries, globals: GlobalItems, findings: Finding[]): Access | undefined {
  const [first, ...others] = entries.filter(({ kind }) => kind === 'api-root');
  for (const { at } of others) findings.push(error(at, 'There can be only one "api-root". Remove this one.'));

  const root = first && validate(apiRootSchema, first.value, first.at, findings);
  return root && readAccess(root, first.at, globals, findings);
}

type WrittenAccess = z.output<typeof apiRootSchema> & { readonly 'admin-rules'?: readonly string[] };

/** A rule that is not defined grants nothing. */
export function readAccess(
  written: WrittenAccess,
  at: Path,
  globals: GlobalItems,
  findings: Finding[],
): Access {
  const granting = (list: 'admin-rules' | 'access-rules', role: string) =>
    (written[list] ?? []).map((rule, index) => ({ rule, roles: [role], key: [list, index] }));
  const mappings = Object.entries(written['role-mappings'] ?? {});
  const uses = [
    ...granting('admin-rules', 'admin'),
    ...granting('access-rules', 'read'),
    ...mappings.map(([rule, roles]) => ({ rule, roles, key: ['role-mappings', rule] })),
  ];
  const roleNames = [...BUILT_IN_ROLES, ...globals.roles.keys()];

  const grants = uses.flatMap(({ rule, roles, key }) => {
    for (const role of roles.filter((name) => !roleNames.includes(name))) {
      findings.push(notDefined('role', role, roleNames, [...at, ...key]));
    }

    const conditions = globals.rules.get(rule)?.conditions;
    if (!conditions)
      findings.push(notDefined('authorization-rule', rule, globals.rules.keys(), [...at, ...key]));
    return conditions ? [{ conditions: conditions.map(toPlainJson), roles }] : [];
  });

  return {
    realm: written['authentication-realm'],
    anonymousRead: (written['anonymous-read-access'] ?? true) && !written['access-rules']?.length,
    grants,
    roles: [...globals.roles.values()]
      .filter(({ name }) => grants.some(({ roles }) => roles.includes(name)))
      .map(({ name, permissions }) => ({ name, permissions: toPlainJson(permissions) })),
  };
}

function toPlainJson(mapping: object): JsonObject {
  return JSON.parse(toJson(mapping)) as JsonObject;
}
