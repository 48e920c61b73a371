/**
 * The local driver's position, format 1:
 *
 *     format                        1
 *     primed                        present once the first start has looked at every project
 *     project <project>             `stocking` while its old branches and tags are being recorded, then `followed`
 *     next                          the next change's number
 *     <branch or tag> <project>     its id
 *     <recheck ref> <project>       its id, from when its events were emitted until the ref is gone
 *     <refs/for ref> <project>      an open change, as JSON: [number, patchset, commit, approved, branch]
 *     change <number>               the refs/for ref of that open change
 *     owned <number>                what that open change owns, as the JSON of an `Ownership`
 *     <refs/approved ref> <project> what it covered when it last approved a patchset, as the JSON of an `Approval`
 *     owners <commit> <project>     the numbers of the open changes that own it or once did, separated by spaces
 *
 * A ref's name has no space, so the first space ends it. The first release wrote no keys for projects, approvals or
 * ownership.
 */
import { BRANCHES, TAGS } from '../../../git/refs/refs.ts';
import type { Position } from '../../source.ts';

export interface ProjectRef {
  readonly project: string;
  readonly ref: string;
}

export interface StoredChange {
  readonly number: number;
  readonly patchset: number;
  readonly commit: string;
  readonly approved: boolean;
  readonly branch: string;
}

type ChangeTuple = [number: number, patchset: number, commit: string, approved: boolean, branch: string];

export function keyOf({ project, ref }: ProjectRef): string {
  return `${ref} ${project}`;
}

/** Returns the ref that a key is about, if it is about one. */
export function refOfKey(key: string): ProjectRef | undefined {
  const space = key.indexOf(' ');
  return key.startsWith('refs/') ? { ref: key.slice(0, space), project: key.slice(space + 1) } : undefined;
}

export function projectsIn(position: Position): string[] {
  return [...new Set([...position.keys()].flatMap((key) => refOfKey(key)?.project ?? []))];
}

export function parseChange(text: string | undefined): StoredChange | undefined {
  if (text === undefined) return undefined;

  const [number, patchset, commit, approved, branch] = JSON.parse(text) as ChangeTuple;
  return { number, patchset, commit, approved, branch };
}

/** Returns the ids of the position's branches and tags, by project. */
export function refsByProject(position: Position): Map<string, string[]> {
  const ids = new Map<string, string[]>();

  for (const [key, id] of position) {
    const project = key.startsWith(BRANCHES) || key.startsWith(TAGS) ? refOfKey(key)?.project : undefined;
    if (project !== undefined && !ids.get(project)?.push(id)) ids.set(project, [id]);
  }
  return ids;
}
