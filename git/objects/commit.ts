/**
 * Reads and writes commits byte for byte. isomorphic-git cannot: it decodes a commit as UTF-8, strips carriage returns
 * and blank lines from its message, and writes no header of ours. Each of those would change a commit's id.
 */
import { TextDecoder } from 'node:util';

export interface Commit {
  readonly id: string;
  readonly tree: string;
  readonly parents: readonly string[];
  readonly author: { readonly name: string; readonly email: string };
  /** The committer's time. */
  readonly timeSeconds: number;
  readonly message: string;
  /** The author line, the encoding and the message exactly as stored, for a commit that replays this one. */
  readonly original: Authorship;
  /** True if Sluice has made the commit, under its own name or under one that the site has set. */
  readonly isBySluice: boolean;
  /** The commits that this commit records itself as a squash or a copy of, oldest first. */
  readonly origins: readonly string[];
}

/** A commit's author line and message. Bytes are held as Latin-1 text, so that they survive whatever their encoding. */
export interface Authorship {
  readonly author: string;
  readonly encoding?: string;
  readonly message: string;
}

const IDENTITY = 'Sluice <sluice@localhost>';

/** Origins go in a header, which git keeps and does not show, so the author's message stays as it was written. */
const ORIGIN = 'sluice-origin ';

export function parseCommit(id: string, content: Buffer): Commit {
  const blankLine = content.indexOf('\n\n');
  const headersEnd = blankLine === -1 ? content.length : blankLine;
  const lines = content.toString('latin1', 0, headersEnd).split('\n');
  const header = (name: string) => lines.find((line) => line.startsWith(`${name} `))?.slice(name.length + 1);

  // As in git, only the lines right after the tree name parents.
  const parents: string[] = [];
  for (const line of lines.slice(1)) {
    if (!line.startsWith('parent ')) break;
    parents.push(line.slice('parent '.length));
  }

  const original = {
    author: header('author') ?? '',
    encoding: header('encoding'),
    message: content.toString('latin1', headersEnd + 2),
  };
  const [name = '', email = ''] = decode(original.author, original.encoding).split(/[<>]/, 2);
  const origins = lines.filter((line) => line.startsWith(ORIGIN)).map((line) => line.slice(ORIGIN.length));

  return {
    id,
    tree: header('tree') ?? '',
    parents,
    author: { name: name.trim(), email },
    timeSeconds: Number(/> (\d+)/.exec(header('committer') ?? '')?.[1] ?? 0),
    message: decode(original.message, original.encoding),
    original,
    isBySluice: origins.length > 0 || (header('committer')?.startsWith(IDENTITY) ?? false),
    origins,
  };
}

export interface NewCommit {
  readonly tree: string;
  readonly parents: readonly string[];
  readonly timeMs: number;
  /** A message of Sluice's own, or the author and message of the commit that this one replays. */
  readonly message: string | Authorship;
  readonly origins?: readonly string[];
  /** A name and an address, in place of Sluice's own. */
  readonly committer?: string;
  /** The signature of the same commit without one. */
  readonly signature?: string;
}

/** Encodes a commit. The same arguments give the same bytes on every machine. */
export function encodeCommit(commit: NewCommit): Buffer {
  const { tree, parents, timeMs, origins = [], signature } = commit;
  const committer = `${utf8Bytes(commit.committer ?? IDENTITY)} ${Math.floor(timeMs / 1000)} +0000`;
  const { author, encoding, message }: Authorship =
    typeof commit.message === 'string'
      ? { author: committer, message: utf8Bytes(commit.message) }
      : commit.message;

  const headers = [
    `tree ${tree}`,
    ...parents.map((parent) => `parent ${parent}`),
    `author ${author}`,
    `committer ${committer}`,
    ...(encoding === undefined ? [] : [`encoding ${encoding}`]),
    ...origins.map((origin) => ORIGIN + origin),
    ...(signature === undefined ? [] : [`gpgsig ${signature.replaceAll('\n', '\n ')}`]),
  ];
  return Buffer.from(`${headers.join('\n')}\n\n${message}`, 'latin1');
}

export function subjectOf({ message }: Commit): string {
  return message.trimStart().split('\n', 1)[0]?.trimEnd() ?? '';
}

/** Converts an author and a message to UTF-8, which git assumes when a commit names no encoding. */
export function inUtf8({ author, encoding, message }: Authorship): Authorship {
  const recode = (latin1: string) => utf8Bytes(decode(latin1, encoding));
  return encoding === undefined ? { author, message } : { author: recode(author), message: recode(message) };
}

/** Returns a text's bytes in UTF-8, in the form that `Authorship` holds. */
export function utf8Bytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

function decode(latin1: string, encoding: string | undefined): string {
  const bytes = Buffer.from(latin1, 'latin1');
  try {
    return encoding === undefined ? bytes.toString() : new TextDecoder(encoding).decode(bytes);
  } catch {
    // The commit names an encoding that does not exist.
    return bytes.toString();
  }
}
