/**
 * A test branch is one that Sluice pushes for another CI to build, such as `sluice/org-app.12.3f9a1c2e77b04d1a90`.
 *
 * Its name ends in a checksum of the rest. So every node and every offline command can tell it from a branch that a
 * person has made under `sluice/`, without asking the site, and even after the site has deleted and forgotten it.
 */

export const TEST_BRANCH_PREFIX = 'sluice/';

const ID_DIGITS = 12;
const CHECKSUM_DIGITS = 6;
/** git keeps a branch in a file of its name, which may have 255 bytes. */
const MAX_PROJECTS_LENGTH = 200;

const SHAPE = /^sluice\/[\w.-]+\.[0-9a-f]{18}$/;

/**
 * The name lists the projects under test, so that a CI can tell whether its repository is one of them, or only serves
 * as a sibling. `id` must be random and hexadecimal.
 */
export function testBranchName(projects: readonly string[], number: number | undefined, id: string): string {
  const listed = projects.map((project) => project.replace(/[^\w-]/g, '-')).join('.');
  const parts = [
    listed.length > MAX_PROJECTS_LENGTH ? 'several' : listed,
    number ?? 'ref',
    id.slice(-ID_DIGITS),
  ];

  const name = TEST_BRANCH_PREFIX + parts.join('.');
  return name + checksumOf(name);
}

export function isTestBranch(branch: string): boolean {
  return SHAPE.test(branch) && branch.endsWith(checksumOf(branch.slice(0, -CHECKSUM_DIGITS)));
}

export function isTestRef(ref: string): boolean {
  const prefix = 'refs/heads/';
  return ref.startsWith(prefix) && isTestBranch(ref.slice(prefix.length));
}

export function withoutTestBranches(tips: ReadonlyMap<string, string>): Map<string, string> {
  return new Map([...tips].filter(([branch]) => !isTestBranch(branch)));
}

/** This is FNV-1a. It guards against accidents only: whoever forges a name merely has that branch ignored. */
function checksumOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0').slice(0, CHECKSUM_DIGITS);
}
