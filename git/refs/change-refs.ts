/** The refs through which people, commands such as `sluice propose`, and the local driver talk in a repository. */

export const PROPOSED = 'refs/for/';
export const APPROVED = 'refs/approved/';
export const RECHECKS = 'refs/recheck/';
/** A landing leaves a marker here until the connection has seen it. The marker tells a merge from an abandon. */
export const LANDINGS = 'refs/sluice/merged/';
/** A commit that was pushed with no name is parked here, on its way to a `refs/for` ref that has one. */
export const UNNAMED = 'refs/sluice/unnamed/';
export const NOTES = 'refs/notes/sluice';
export const STATUSES = 'refs/notes/sluice-statuses';
export const EMPTY_LANDINGS = 'refs/notes/sluice-landed';

export interface LocalChangeName {
  readonly branch: string;
  readonly name: string;
}

/** Returns `<target branch>/<name>`, the part that all of a change's refs have in common. */
export function pathOf({ branch, name }: LocalChangeName): string {
  return `${branch}/${name}`;
}

export function proposedRef(change: LocalChangeName): string {
  return PROPOSED + pathOf(change);
}

export function approvedRef(change: LocalChangeName): string {
  return APPROVED + pathOf(change);
}

/** Returns the `refs/approved` ref that belongs to a `refs/for` ref. */
export function approvalOf(proposed: string): string {
  return APPROVED + proposed.slice(PROPOSED.length);
}

/** The nonce must have no slash, and be new for each request. */
export function recheckRef(nonce: string, change: LocalChangeName): string {
  return `${RECHECKS}${nonce}/${pathOf(change)}`;
}

export function landingRef(number: number): string {
  return `${LANDINGS}${number}`;
}

/**
 * Splits `<target branch>/<name>`, where both may have slashes. At most one branch fits, because git
 * does not let `a` and `a/b` both be branches.
 */
export function splitPath(path: string, isBranch: (name: string) => boolean): LocalChangeName | undefined {
  for (let slash = path.indexOf('/'); slash !== -1; slash = path.indexOf('/', slash + 1)) {
    const branch = path.slice(0, slash);
    if (isBranch(branch)) return { branch, name: path.slice(slash + 1) };
  }
  return undefined;
}

/** Returns the name by which people refer to a change, as in `Depends-On`. */
export function labelOf(project: string, name: string): string {
  return `${project}#${name}`;
}
