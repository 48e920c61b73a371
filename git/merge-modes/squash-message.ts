/**
 * Makes the author and message of a squashed commit. `written` is the change's commits without merges, oldest first.
 */
import { inUtf8, utf8Bytes, type Authorship, type Commit } from '../objects/commit.ts';

const CO_AUTHOR = /^co-authored-by: ?([^<>\n]*<[^<>\n]*>)[ \t\r]*$/gim;
const TRAILER = /^[\w-]+:[ \t]/;

/** Joins all the messages, under the author of the change's last commit. */
export function joinedMessage(tip: Commit, written: readonly Commit[]): Authorship {
  const message = written.map(({ original }) => original.message).join('\n');
  return { ...tip.original, message: message || tip.original.message };
}

/** Gives `text`, or else all the messages, to the author who began the change. The other authors become co-authors. */
export function creditedMessage(tip: Commit, written: readonly Commit[], text?: string): Authorship {
  const isOneEncoding =
    text === undefined && new Set(written.map(({ original }) => original.encoding)).size <= 1;
  const all = written.map(({ original }) => (isOneEncoding ? original : inUtf8(original)));
  const [first] = all;
  if (!first)
    return text === undefined ? tip.original : { ...inUtf8(tip.original), message: utf8Bytes(text) };

  const writer = all.findLast(({ author }) => addressOf(author) === addressOf(first.author)) ?? first;
  const message = all.map((each) => each.message).join('\n');
  const authors = all.map(({ author }) => author.slice(0, author.lastIndexOf('>') + 1));
  const people = [...authors, ...coAuthorsIn(message)];

  return {
    ...writer,
    message: withCoAuthors(text === undefined ? message : utf8Bytes(text), people, writer.author),
  };
}

/** git and the forges read trailers only in a message's last paragraph. */
function withCoAuthors(message: string, people: readonly string[], author: string): string {
  const text = message.replace(/(?<!\n)\n+$/, '');
  const [, ...paragraphs] = text.split('\n\n');
  const last = paragraphs.at(-1) ?? '';
  const endsInTrailers = last.split('\n').every((line) => TRAILER.test(line));

  const credited = new Set([author, ...(endsInTrailers ? coAuthorsIn(last) : [])].map(addressOf));
  let trailers = '';
  for (const person of people) {
    if (!credited.has(addressOf(person))) trailers += `Co-authored-by: ${person}\n`;
    credited.add(addressOf(person));
  }
  return trailers === '' ? message : `${text}${endsInTrailers ? '\n' : '\n\n'}${trailers}`;
}

function coAuthorsIn(text: string): string[] {
  return [...text.matchAll(CO_AUTHOR)].map(([, person = '']) => person);
}

/** Returns what tells people apart: the mail address, or the name of a person who gave none. */
function addressOf(person: string): string {
  const [name = '', address = ''] = person.split(/[<>]/, 2);
  return (address || name).toLowerCase();
}
