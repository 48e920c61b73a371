import { error, syntaxError, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { describeValue, quoteList } from '../validate.ts';
import type { YamlResult } from '../yaml/document.ts';
import { isList, isMapping, type Mapping, type Path, type YamlValue } from '../yaml/values.ts';

/** One `- kind:` entry of a file's top-level list, before its schema has validated it. */
export interface RawItem<Kind extends string> {
  readonly kind: Kind;
  readonly value: Mapping;
  readonly at: Path;
  /** The errors in the item's YAML. If there are any, `value` may be incomplete. */
  readonly yamlErrors: readonly Finding[];
}

/** Splits a file into its items. The tenant file and the projects' files are both lists of items. */
export function rawItemsOf<Kind extends string>(
  reading: YamlResult,
  kinds: readonly Kind[],
  findings: Finding[],
): RawItem<Kind>[] {
  if ('error' in reading) {
    findings.push(syntaxError(reading.error));
    return [];
  }

  const list = reading.value ?? [];
  if (!isList(list)) {
    const remedy = `Start each item with a dash, as in "- ${kinds[0] ?? ''}:".`;
    findings.push(error([], `This file must be a list of items, not ${describeValue(list)}. ${remedy}`));
    return [];
  }

  return list.flatMap((written, index) => {
    const yamlErrors = reading.itemErrors
      .filter(({ entry }) => entry === index)
      .map(({ message, position }) => ({ ...error([index], message), position }));
    const entry = readEntry(written, index, kinds);
    if ('kind' in entry) return [{ ...entry, yamlErrors }];

    findings.push(...(yamlErrors.length > 0 ? yamlErrors : [entry]));
    return [];
  });
}

function readEntry<Kind extends string>(
  written: YamlValue,
  index: number,
  kinds: readonly Kind[],
): Omit<RawItem<Kind>, 'yamlErrors'> | Finding {
  const [first, second] = isMapping(written) ? Object.entries(written) : [];
  const example = `"- ${kinds[0] ?? ''}:"`;
  if (!first) return error([index], `An item starts as ${example} does. This is ${describeValue(written)}.`);

  const [key, value] = first;
  if (second) return error([index, second[0]], `"${second[0]}" stands beside "${key}". Indent it further.`);

  const kind = kinds.find((known) => known === key);
  if (kind === undefined) {
    const remedy = didYouMean(key, kinds) || ` Use ${quoteList(kinds, 'or')}.`;
    return error([index, key], `There is no kind of item "${key}".${remedy}`);
  }

  const at = [index, key];
  if (isMapping(value)) return { kind, value, at };
  return error(at, `"${key}" must be a mapping, not ${describeValue(value)}.`);
}
