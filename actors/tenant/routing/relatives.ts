/**
 * Finds the relatives of the first task's change: the open changes that it depends on, and those that depend on it.
 * Each connection follows its own dependencies, so a further round is needed only where they cross to another.
 */
import { changeKey, type Change } from '../../../model/change.ts';
import {
  aliasesOf,
  DEFAULT_MAX_DEPENDENCIES,
  needsAmong,
  reachable,
  wantsOf,
  type Relatives,
} from '../../../model/dependency.ts';
import type { Failure } from '../../../model/faults/failure.ts';
import { connectionAt } from '../../addresses.ts';
import type { RelativesSearch, TenantActor } from '../state.ts';

/** A search gives undefined while connections are being asked. The task then repeats it when they have answered. */
type SearchResult = Relatives | undefined;

const NEW_SEARCH: RelativesSearch = { found: [], named: [], dependingOn: [], awaited: 0 };

export function findRelatives(tenant: TenantActor, change: Change): SearchResult {
  return change.state === 'open' ? search(tenant, wantsOf(change), aliasesOf(change), change) : [];
}

/** Finds the changes that have these aliases, together with their relatives. */
export function findByAlias(tenant: TenantActor, aliases: readonly string[]): SearchResult {
  return search(tenant, aliases, aliases);
}

export function onRelativesFound(tenant: TenantActor, changes: Relatives, failure?: Failure): void {
  const inquiry = tenant.inquiry.get();
  if (!inquiry) return;

  const found = join(inquiry.found, changes);
  tenant.inquiry.set({ ...inquiry, found, awaited: inquiry.awaited - 1, ...(failure && { failure }) });
}

function join(found: Relatives, more: Relatives): Relatives {
  if (typeof found === 'string') return found;
  if (typeof more === 'string') return more;
  return [...new Map([...found, ...more].map((change) => [changeKey(change), change])).values()];
}

function search(
  tenant: TenantActor,
  wanted: readonly string[],
  offered: readonly string[],
  subject?: Change,
): SearchResult {
  const inquiry = tenant.inquiry.get() ?? NEW_SEARCH;
  const { found } = inquiry;
  if (inquiry.awaited > 0) return undefined;
  if (typeof found === 'string') return found;

  const limit = tenant.layout.get()?.limits?.maxDependencies ?? DEFAULT_MAX_DEPENDENCIES;
  const roots = subject
    ? [subject]
    : found.filter((change) => aliasesOf(change).some((alias) => wanted.includes(alias)));
  const { dependencyCount, dependents } = dependenciesAndDependents(roots, found);
  if (dependencyCount > limit) return 'too-many';

  // Past this size, no more dependents are looked for. They enter a pipeline when one that was found does.
  const wantsDependents = found.length <= 2 * limit;
  const named = unasked([...wanted, ...found.flatMap(wantsOf)], inquiry.named, found.flatMap(aliasesOf));
  const dependingOn = wantsDependents
    ? unasked([...offered, ...dependents.flatMap(aliasesOf)], inquiry.dependingOn)
    : [];

  const connections = tenant.connections.get();
  const isExhausted = connections.length === 1 && inquiry !== NEW_SEARCH && subject !== undefined;
  if (isExhausted || connections.length === 0 || named.length + dependingOn.length === 0) return found;

  // The limit is one higher because the change itself may be among those found.
  const question = { tenant: tenant.name, named, dependingOn, limit: limit + 1 };
  for (const connection of connections) {
    // A driver has already read what its own changes depend on, but an operator may name any change.
    const foreign = [...roots, ...found].filter((change) => change.connection !== connection);
    const written = [...foreign.flatMap(({ dependsOn }) => dependsOn), ...(subject ? [] : wanted)];
    const lookUp = named.filter((alias) => written.includes(alias) && !alias.startsWith('['));
    tenant.context.send(connectionAt(connection), { type: 'find-relatives', ...question, lookUp });
  }

  tenant.inquiry.set({
    found,
    named: [...inquiry.named, ...named],
    dependingOn: [...inquiry.dependingOn, ...dependingOn],
    awaited: connections.length,
  });
  return undefined;
}

/** Counts the changes that the roots depend on, and lists the roots with all the changes that depend on them. */
function dependenciesAndDependents(
  roots: readonly Change[],
  found: readonly Change[],
): { dependencyCount: number; dependents: Change[] } {
  const rootKeys = roots.map(changeKey);
  const changes = [...roots, ...found.filter((change) => !rootKeys.includes(changeKey(change)))];
  const needs = needsAmong(changes);

  const dependencies = reachable(rootKeys, (key) => needs.get(key) ?? []);
  const neededBy = (key: string): string[] =>
    [...needs].filter(([, own]) => own.includes(key)).map(([other]) => other);
  const dependents = reachable(rootKeys, neededBy);

  return {
    dependencyCount: dependencies.size - rootKeys.length,
    dependents: changes.filter((change) => dependents.has(changeKey(change))),
  };
}

function unasked(aliases: readonly string[], ...settled: (readonly string[])[]): string[] {
  const known = new Set(settled.flat());
  return [...new Set(aliases)].filter((alias) => !known.has(alias));
}
