/**
 * An item that is missing only because of an error stays as it was. Otherwise a typo that is pushed would empty
 * a pipeline, or let changes merge with fewer jobs.
 *
 * The items of a branch that share a kind and a name, such as the variants of a job, are kept or not together.
 */
import { getOrAdd } from '../collections.ts';
import { emptyItems, type ItemTypes } from '../items/file.ts';
import { CORE_KINDS } from '../items/kinds.ts';
import { isError, type ItemName, type Problem } from '../problem.ts';
import type { BranchConfig, Sourced } from './layout.ts';

const MAX_NAMED_IN_WARNING = 10;

type Item = Sourced<ItemTypes[keyof ItemTypes]>;

interface Group extends ItemName {
  readonly items: Item[];
}

/** The items to keep from an earlier version of a branch, by their `itemKey`. */
export interface KeptItems {
  readonly from: BranchConfig;
  readonly keys: readonly string[];
}

/** Returns the keys of the items in `before` that an error may have dropped from `now`. */
export function itemsLostToErrors(before: BranchConfig, now: BranchConfig): string[] {
  const errors = now.problems.filter(isError);
  if (errors.length === 0) return [];

  // An old error cannot explain a new loss. Otherwise no item could be removed until that error is fixed.
  const oldErrors = new Set(before.problems.map(errorKey));
  const newErrors = errors.filter((error) => !oldErrors.has(errorKey(error)));
  const present = groupsOf(now);

  const isLost = ([key, group]: [string, Group]): boolean => {
    const hasShrunk = (present.get(key)?.items.length ?? 0) < group.items.length;
    const suspects = before.kept?.includes(key) ? errors : newErrors;
    return suspects.some((error) => mayHaveDropped(error, group, hasShrunk, now.paths));
  };
  return [...groupsOf(before)].filter(isLost).map(([key]) => key);
}

function mayHaveDropped(error: Problem, group: Group, hasShrunk: boolean, paths: readonly string[]): boolean {
  const { item, path } = error;
  // If the error is in the name itself, such as an unknown project, the name does not identify the item.
  if (item?.name !== undefined && error.at?.[2] !== 'name')
    return item.kind === group.kind && item.name === group.name;

  const wasInFile = group.items.some(({ origin }) => origin.path === path);
  // A pragma says which branches every item of its file applies to.
  if (item?.kind === 'pragma') return wasInFile;

  const mayHaveMoved = group.items.some(({ origin }) => !paths.includes(origin.path));
  return hasShrunk && (wasInFile || mayHaveMoved) && (item?.kind ?? group.kind) === group.kind;
}

/** Returns the branch with the kept items in place of its own. Its errors stay visible, so that they get fixed. */
export function withKeptItems(now: BranchConfig, sources: readonly KeptItems[]): BranchConfig {
  const kept = new Map(
    sources.flatMap(({ from, keys }) => [...groupsOf(from)].filter(([key]) => keys.includes(key))),
  );
  if (kept.size === 0) return now;

  const items: BranchConfig['items'] = emptyItems();
  const groups = [...new Map([...groupsOf(now), ...kept]).values()];
  for (const kind of CORE_KINDS) {
    const ofKind = groups.filter((group) => group.kind === kind).flatMap((group) => group.items);
    Object.assign(items, { [kind]: inLoadingOrder(ofKind, now.paths) });
  }

  const problems = [...now.problems, warningOf([...kept.values()], now)];
  return { items, problems, paths: now.paths, kept: [...kept.keys()] };
}

export function itemKey({ kind, name = '' }: ItemName): string {
  return `${kind} ${name}`;
}

function errorKey({ path, item, message }: Problem): string {
  return JSON.stringify([path, item, message]);
}

function groupsOf({ items }: BranchConfig): Map<string, Group> {
  const groups = new Map<string, Group>();

  for (const kind of CORE_KINDS) {
    for (const item of items[kind]) {
      const { name } = item.definition;
      getOrAdd(groups, itemKey({ kind, name }), () => ({ kind, name, items: [] })).items.push(item);
    }
  }
  return groups;
}

function inLoadingOrder(items: readonly Item[], paths: readonly string[]): Item[] {
  const fileOf = ({ origin }: Item) => paths.indexOf(origin.path);
  const indexOf = ({ definition }: Item) => Number(definition.at[0]);
  return items.toSorted((a, b) => fileOf(a) - fileOf(b) || indexOf(a) - indexOf(b));
}

function warningOf(kept: readonly Group[], { problems }: BranchConfig): Problem {
  const names = kept
    .slice(0, MAX_NAMED_IN_WARNING)
    .map(({ kind, name }) => (name === undefined ? kind : `${kind} "${name}"`));
  const more = kept.length > names.length ? `, and ${kept.length - names.length} more` : '';
  const { project, branch, path } = problems.find(isError) ?? {};

  const message = `Until the errors of this branch are mended, these items stay as they were: ${names.join(', ')}${more}.`;
  return { severity: 'warning', project, branch, path, message };
}
