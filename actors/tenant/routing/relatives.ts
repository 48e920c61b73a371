/**
 * Finds the open changes that the first task's change is related to. Each connection follows dependencies
 * within itself, so a further round is needed only where they cross from one to another.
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
import type { Inquiry, Tenant } from '../state.ts';

/** Nothing while connections are being asked. */
type Finding = Relatives | undefined;

const NEW_INQUIRY: Inquiry = { found: [], named: [], dependingOn: [], awaited: 0 };

export function findRelatives(tenant: Tenant, change: Change): Finding {
  return change.state === 'open' ? inquire(tenant, wantsOf(change), aliasesOf(change), change) : [];
}

/** Also finds the changes that have these aliases. */
export function findByAlias(tenant: Tenant, aliases: readonly string[]): Finding {
  return inquire(tenant, aliases, aliases);
}

export function takeRelatives(tenant: Tenant, changes: Relatives, failure?: Failure): void {
  const inquiry = tenant.inquiry.get();
  if (!inquiry) return;

  const found = join(inquiry.found, changes);
  tenant.inquiry.set({ ...inquiry, found, awaited: inquiry.awaited - 1, ...(failure && { failure }) });
}

function join(found: Relatives, more: Relatives): Relatives {
  if (typeof found === 'string') return found;
  if (typeof more === 'string') return more;
  return [...new Map([...found, ...more].map((one) => [changeKey(one), one])).values()];
}

function inquire(
  tenant: Tenant,
  wanted: readonly string[],
  offered: readonly string[],
  subject?: Change,
): Finding {
  const inquiry = tenant.inquiry.get() ?? NEW_INQUIRY;
  const { found } = inquiry;
  if (inquiry.awaited > 0) return undefined;
  if (typeof found === 'string') return found;

  const limit = tenant.layout.get()?.limits?.maxDependencies ?? DEFAULT_MAX_DEPENDENCIES;
  const roots = subject
    ? [subject]
    : found.filter((one) => aliasesOf(one).some((alias) => wanted.includes(alias)));
  const { dependencyCount, followers } = relate(roots, found);
  if (dependencyCount > limit) return 'too-many';

  // Past this size more followers are not looked for. They enter when one that was found does.
  const wantsFollowers = found.length <= 2 * limit;
  const named = unasked([...wanted, ...found.flatMap(wantsOf)], inquiry.named, found.flatMap(aliasesOf));
  const dependingOn = wantsFollowers
    ? unasked([...offered, ...followers.flatMap(aliasesOf)], inquiry.dependingOn)
    : [];

  const connections = tenant.connections.get();
  const isExhausted = connections.length === 1 && inquiry !== NEW_INQUIRY && subject !== undefined;
  if (isExhausted || connections.length === 0 || named.length + dependingOn.length === 0) return found;

  // The change itself may be among what is found.
  const question = {
    type: 'find-relatives',
    tenant: tenant.name,
    named,
    dependingOn,
    limit: limit + 1,
  } as const;
  for (const connection of connections) {
    // A driver has read by itself what its own changes depend on. An operator may name any change.
    const strangers = [...roots, ...found].filter((one) => one.connection !== connection);
    const written = [...strangers.flatMap(({ dependsOn }) => dependsOn), ...(subject ? [] : wanted)];
    const lookUp = named.filter((alias) => written.includes(alias) && !alias.startsWith('['));
    tenant.context.send(connectionAt(connection), { ...question, lookUp });
  }

  tenant.inquiry.set({
    found,
    named: [...inquiry.named, ...named],
    dependingOn: [...inquiry.dependingOn, ...dependingOn],
    awaited: connections.length,
  });
  return undefined;
}

/** How many changes the roots depend on, and which depend on the roots, themselves included. */
function relate(
  roots: readonly Change[],
  found: readonly Change[],
): { dependencyCount: number; followers: Change[] } {
  const rootKeys = roots.map(changeKey);
  const changes = [...roots, ...found.filter((one) => !rootKeys.includes(changeKey(one)))];
  const needs = needsAmong(changes);

  const dependencies = reachable(rootKeys, (key) => needs.get(key) ?? []);
  const neededBy = (key: string): string[] =>
    [...needs].filter(([, own]) => own.includes(key)).map(([other]) => other);
  const followers = reachable(rootKeys, neededBy);

  return {
    dependencyCount: dependencies.size - rootKeys.length,
    followers: changes.filter((one) => followers.has(changeKey(one))),
  };
}

function unasked(aliases: readonly string[], ...settled: (readonly string[])[]): string[] {
  const known = new Set(settled.flat());
  return [...new Set(aliases)].filter((alias) => !known.has(alias));
}
