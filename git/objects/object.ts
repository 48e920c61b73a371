import { GitError } from '../process/command.ts';

export type ObjectType = 'commit' | 'tree' | 'blob' | 'tag';

export interface GitObject {
  readonly type: ObjectType;
  readonly content: Buffer;
}

/** The largest object that is read into memory, unless the caller sets a lower limit. */
export const MAX_OBJECT_BYTES = 64 * 2 ** 20;

/** Every repository has this tree, whether or not it is stored. */
export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';

export class MissingObjectError extends GitError {
  override name = 'MissingObjectError';
}

export class ObjectTooLargeError extends GitError {
  override name = 'ObjectTooLargeError';

  constructor(id: string, maxBytes: number) {
    super(`The object ${id} is larger than the limit of ${maxBytes} bytes.`);
  }
}

export function isObjectId(text: string): boolean {
  return /^[0-9a-f]{40}$/.test(text);
}

/** Returns the id that an annotated tag points to. isomorphic-git's parser would throw on a malformed tagger line. */
export function taggedBy({ content }: GitObject): string | undefined {
  return /^object (\w{40})/.exec(content.toString('latin1'))?.[1];
}

export function isObjectType(text: string | undefined): text is ObjectType {
  return text === 'commit' || text === 'tree' || text === 'blob' || text === 'tag';
}
