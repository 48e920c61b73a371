/** What the driver needs of a pull request's files. Git answers, since the API cuts its lists short. */
import type { Mirrors } from '../../../git/remote/mirror.ts';
import type { Repository } from '../../../git/repository.ts';
import { NotYet } from '../../remote/requests/errors.ts';
import { within } from '../../remote/within.ts';
import type { Pull } from '../api/replies.ts';

/** A poll waits for a fetch only so long. The fetch goes on, and a later try finds it done. */
const FETCH_WAIT_MS = 5000;

const WORKFLOWS = '.github/workflows';

/** GitHub takes the first of these that it finds. */
const CODE_OWNERS_FILES = ['.github/CODEOWNERS', 'CODEOWNERS', 'docs/CODEOWNERS'];

export class PullContents {
  readonly #mirrors: Mirrors;

  constructor(mirrors: Mirrors) {
    this.#mirrors = mirrors;
  }

  async touchesWorkflows(project: string, { base, head }: Pull): Promise<boolean> {
    const repository = await this.#repository(project, [base.sha, head.sha]);
    if (!(await repository.peel(base.sha))) return false;

    const folderAt = async (commit: string) => (await repository.entry(commit, WORKFLOWS))?.id;
    const [fork = base.sha] = await repository.mergeBases(base.sha, head.sha);
    return (await folderAt(fork)) !== (await folderAt(head.sha));
  }

  /** Those of the users who may be code owners. Members of a team, and owners named by address, cannot be told. */
  async possibleOwners(
    project: string,
    { base }: Pull,
    users: readonly string[],
  ): Promise<readonly string[]> {
    const text = await codeOwnersIn(await this.#repository(project, [base.sha]), base.sha);
    const owners =
      text
        ?.replace(/(^|\s)#.*/g, '')
        .toLowerCase()
        .match(/\S*@\S+/g) ?? undefined;

    const namesOnlyUsers = owners?.every((owner) => /^@[^/]+$/.test(owner)) ?? false;
    return namesOnlyUsers ? users.filter((user) => owners?.includes(`@${user.toLowerCase()}`)) : users;
  }

  async #repository(project: string, commits: readonly string[]): Promise<Repository> {
    const repository = await within(FETCH_WAIT_MS, this.#mirrors.repository(project, commits));
    if (repository) return repository;
    throw new NotYet(`${project} is still being fetched.`);
  }
}

async function codeOwnersIn(repository: Repository, commit: string): Promise<string | undefined> {
  for (const path of (await repository.peel(commit)) ? CODE_OWNERS_FILES : []) {
    const file = await repository.file(commit, path);
    if (file) return file.toString();
  }
  return undefined;
}
