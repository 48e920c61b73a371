/** The refs that all the builds of one buildset see, whatever is pushed while they run. */
import type { ProjectId } from '../change.ts';

/** Pairs of a name and an object's id, or the id of a blob that holds them, where they are many. */
export type RefList = readonly (readonly [name: string, id: string])[] | { readonly blob: string };

/** A project as its forge had it. The speculative commits of the buildset are laid over this. */
export interface ProjectRefs extends ProjectId {
  readonly defaultBranch: string;
  /** The branches are listed by their short names. */
  readonly branches: RefList;
  /** The tags are listed by their full names. */
  readonly tags: RefList;
}

/** Zuul calls this the global repo state. A project that it lacks is read as it is when a build starts. */
export type RepoState = readonly ProjectRefs[];
