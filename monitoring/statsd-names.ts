/** Fills in the pattern of a statsd name, so that no value can end the name or add a line. */
import type { Fields } from './metric.ts';

/** Each part of a name is cut to this length, because a line must fit in a packet. */
const MAX_PART_LENGTH = 150;

/** Matches anything but printable ASCII, and the characters that statsd or one of its dialects reads as syntax. */
const UNSAFE = /[^!-~]|[:|@#,;=\\]/gu;

/** Zuul escapes dots and slashes differently in different parts of a name. */
const STYLES: Readonly<Record<string, (text: string) => string>> = {
  flat: (text) => text.replace(/[./]/g, '_'),
  path: (text) => text.replaceAll('.', '_').replaceAll('/', '.'),
  host: (text) => text.replaceAll('.', '_'),
  whole: (text) => text,
};

/** Only operators choose these names, and Zuul leaves them unescaped. Any other field is `flat` by default. */
const KEPT_WHOLE = ['tenant', 'pipeline', 'connection'];

/** Matches `{field}`, `{field:style}`, plain text, or a `[part]` that is left out when its field is absent. */
const PIECE = /\{(\w+)(?::(\w+))?\}|\[([^\]]+)\]|[^{[]+/g;

/** Makes a fact's statsd names: none if a field is absent, and one for each value of a field that is a list. */
export type Namer = (fact: Fields) => string[];

export function namerOf(pattern: string): Namer {
  const fields = [...pattern.matchAll(/\{(\w+)/g)].map(([, field = '']) => field);
  const fillIn = fillerOf(pattern);
  let last: { values: unknown[]; names: string[] } | undefined;

  // The last result is cached, as facts come in runs about one project, and a name costs more to make than to send.
  return (fact) => {
    if (!last?.values.every((value, index) => value === fact[fields[index] ?? '']))
      last = { values: fields.map((field) => fact[field]), names: fillIn(fact) };
    return last.names;
  };
}

function fillerOf(pattern: string): Namer {
  const pieces = [...pattern.matchAll(PIECE)].map(([text, field, style, optional]): Namer => {
    if (field !== undefined) return fieldNamer(field, style);
    return optional === undefined ? () => [text] : orNothing(fillerOf(optional));
  });

  return (fact) => {
    let names = [''];
    for (const piece of pieces) {
      const parts = piece(fact);
      if (parts.length === 0) return parts;
      names = names.flatMap((name) => parts.map((part) => name + part));
    }
    return names;
  };
}

function fieldNamer(field: string, style = KEPT_WHOLE.includes(field) ? 'whole' : 'flat'): Namer {
  const restyle = STYLES[style];
  if (!restyle) throw new Error(`There is no style ${style}.`);

  const escape = (value: unknown) => restyle(String(value).slice(0, MAX_PART_LENGTH)).replace(UNSAFE, '_');
  return (fact) => [fact[field] ?? []].flat().map(escape);
}

function orNothing(namer: Namer): Namer {
  return (fact) => {
    const names = namer(fact);
    return names.length > 0 ? names : [''];
  };
}
