import { error, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { describe, listOf } from '../validate.ts';
import type { Reading } from '../yaml/document.ts';
import { isList, isMapping, type Mapping, type Path, type Value } from '../yaml/values.ts';

/** One `- kind:` of a file's top list. */
export interface Entry<Kind extends string> {
  readonly kind: Kind;
  readonly value: Mapping;
  readonly at: Path;
  /** The faults in its YAML. With any, its value may be incomplete. */
  readonly flaws: readonly Finding[];
}

/** The entries of a file that is a list of items, as the tenant file and projects' files are. */
export function entriesOf<Kind extends string>(
  reading: Reading,
  kinds: readonly Kind[],
  findings: Finding[],
): Entry<Kind>[] {
  if ('error' in reading) {
    const { message, line, column } = reading.error;
    findings.push({ severity: 'error', message, position: { line, column } });
    return [];
  }

  const list = reading.value ?? [];
  if (!isList(list)) {
    const remedy = `Start each item with a dash, as in "- ${kinds[0] ?? ''}:".`;
    findings.push(error([], `This file must be a list of items, not ${describe(list)}. ${remedy}`));
    return [];
  }

  return list.flatMap((written, index) => {
    const flaws = reading.flaws
      .filter(({ entry }) => entry === index)
      .map(({ message, position }) => ({ ...error([index], message), position }));
    const entry = readEntry(written, index, kinds);
    if ('kind' in entry) return [{ ...entry, flaws }];

    findings.push(...(flaws.length > 0 ? flaws : [entry]));
    return [];
  });
}

function readEntry<Kind extends string>(
  written: Value,
  index: number,
  kinds: readonly Kind[],
): Omit<Entry<Kind>, 'flaws'> | Finding {
  const [first, second] = isMapping(written) ? Object.entries(written) : [];
  if (!first)
    return error([index], `An item starts as "- ${kinds[0] ?? ''}:" does. This is ${describe(written)}.`);

  const [key, value] = first;
  if (second) return error([index, second[0]], `"${second[0]}" stands beside "${key}". Indent it further.`);

  const kind = kinds.find((known) => known === key);
  if (kind === undefined) {
    const remedy = didYouMean(key, kinds) || ` Use ${listOf(kinds, 'or')}.`;
    return error([index, key], `There is no kind of item "${key}".${remedy}`);
  }

  const at = [index, key];
  return isMapping(value)
    ? { kind, value, at }
    : error(at, `"${key}" must be a mapping, not ${describe(value)}.`);
}
