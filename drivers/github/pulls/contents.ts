/** Reads what the driver needs of a pull request's files. It uses git, since the API truncates its lists. */
import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { Repository } from '../../../git/repository.ts';
import { NotYet } from '../../remote/requests/errors.ts';
import { within } from '../../remote/within.ts';
import type { Pull } from '../api/replies.ts';

/** A poll waits only this long for a fetch. The fetch goes on, and a later try finds it done. */
const FETCH_WAIT_MS = 5000;

const WORKFLOWS = '.github/workflows';

/** GitHub uses the first of these files that it finds. */
const CODE_OWNERS_FILES = ['.github/CODEOWNERS', 'CODEOWNERS', 'docs/CODEOWNERS'];

export async function touchesWorkflows(mirrors: Mirrors, project: string, pull: Pull): Promise<boolean> {
  const { base, head } = pull;
  const repository = await fetchBriefly(mirrors, project, [base.sha, head.sha]);
  if (!(await repository.peel(base.sha))) return false;

  const folderAt = async (commit: string) => (await repository.entry(commit, WORKFLOWS))?.id;
  const [fork = base.sha] = await repository.mergeBases(base.sha, head.sha);
  return (await folderAt(fork)) !== (await folderAt(head.sha));
}

/** Returns the users who may be code owners. If the file names teams or email addresses, any of them may be. */
export async function possibleOwners(
  mirrors: Mirrors,
  project: string,
  { base }: Pull,
  users: readonly string[],
): Promise<readonly string[]> {
  const text = await codeOwnersIn(await fetchBriefly(mirrors, project, [base.sha]), base.sha);
  const withoutComments = text?.replace(/(^|\s)#.*/g, '');
  const owners = withoutComments?.toLowerCase().match(/\S*@\S+/g);

  const namesOnlyUsers = owners?.every((owner) => /^@[^/]+$/.test(owner)) ?? false;
  return namesOnlyUsers ? users.filter((user) => owners?.includes(`@${user.toLowerCase()}`)) : users;
}

async function fetchBriefly(mirrors: Mirrors, project: string, commits: string[]): Promise<Repository> {
  const repository = await within(FETCH_WAIT_MS, mirrors.repository(project, commits));
  if (repository) return repository;
  throw new NotYet(`${project} is still being fetched.`);
}

async function codeOwnersIn(repository: Repository, commit: string): Promise<string | undefined> {
  for (const path of (await repository.peel(commit)) ? CODE_OWNERS_FILES : []) {
    const file = await repository.file(commit, path);
    if (file) return file.toString();
  }
  return undefined;
}
