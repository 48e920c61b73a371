import { didYouMean } from '../suggest.ts';
import { resolveTyped } from './scalars.ts';
import { Encrypted, isList, isMapping, OverrideValue, type YamlValue } from './values.ts';

const ZUUL_TAGS = ['!override', '!inherit', '!encrypted/pkcs1-oaep'];

type Outcome = { readonly value: YamlValue } | { readonly fault: string };

/** Applies a tag to a node. `value` is what the node would be without the tag, and only a scalar has `text`. */
export function applyTag(tag: string, value: YamlValue, text: string | undefined): Outcome {
  if (tag === '!override' || tag === '!inherit')
    return { value: new OverrideValue(value, tag === '!override') };
  if (tag === '!encrypted/pkcs1-oaep') return encrypted(isList(value) ? value : [text]);
  if (tag === '!' || (tag === '!!seq' && isList(value)) || (tag === '!!map' && isMapping(value))) {
    return { value };
  }

  if (!tag.startsWith('!!')) {
    const hint = didYouMean(tag, ZUUL_TAGS) || ' If it is text that starts with "!", put it in quotes.';
    return { fault: `The tag ${tag} is unknown.${hint}` };
  }
  const typed = text === undefined ? undefined : resolveTyped(tag.slice(2), text);
  return typed === undefined ? { fault: `This cannot be read as ${tag}. Remove the tag.` } : { value: typed };
}

function encrypted(written: readonly unknown[]): Outcome {
  const chunks = written.map((chunk) => (typeof chunk === 'string' ? chunk.replace(/\s/g, '') : ''));

  if (chunks.every((chunk) => /^[A-Za-z0-9+/]+={0,2}$/.test(chunk))) return { value: new Encrypted(chunks) };
  return { fault: 'An encrypted value is Base64 text, or a list of such texts. Encrypt it again.' };
}
