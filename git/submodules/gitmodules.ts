/** Reads which submodules a commit has. Anyone who can propose a change writes this, so it is checked here. */
import { UserError } from '../../model/faults/errors.ts';
import { ObjectTooLargeError } from '../objects/object.ts';
import { runGit } from '../process/command.ts';
import type { Repository } from '../repository.ts';

const MAX_FILE_BYTES = 256 * 2 ** 10;

export interface Submodule {
  readonly name: string;
  readonly path: string;
  readonly url: string;
  /** The branch that the submodule follows. A dot stands for the branch of the repository that holds it. */
  readonly branch?: string;
  /** The commit that the tree names at the path. */
  readonly pin: string;
}

/** Like git, this leaves out an entry whose path is no submodule in the tree, and one with `update = none`. */
export async function readSubmodules(
  repository: Repository,
  commit: string,
  owner: string,
): Promise<Submodule[]> {
  const byPath = new Map<string, Submodule>();

  for (const [name, settings] of await readSections(repository, commit, owner)) {
    const [path, url] = [settings.get('path')?.replace(/\/+$/, ''), settings.get('url')];
    if (path === undefined || settings.get('update') === 'none') continue;

    if (!isPlainPath(path)) {
      const remedy = 'Give it a path inside the repository.';
      throw new UserError(`The .gitmodules of ${owner} has the path ${JSON.stringify(path)}. ${remedy}`);
    }
    const entry = await repository.entry(commit, path);
    if (entry?.type !== 'submodule') continue;

    if (!url) throw new UserError(`The .gitmodules of ${owner} has no url for ${path}. Add one.`);
    byPath.set(path, { name, path, url, branch: settings.get('branch'), pin: entry.id });
  }
  return [...byPath.values()];
}

function isPlainPath(path: string): boolean {
  return !/\p{Control}/u.test(path) && path.split('/').every((part) => !/^(\.{0,2}|\.git)$/i.test(part));
}

async function readSections(
  repository: Repository,
  commit: string,
  owner: string,
): Promise<Map<string, Map<string, string>>> {
  const sections = new Map<string, Map<string, string>>();
  const input = await repository.file(commit, '.gitmodules', MAX_FILE_BYTES).catch((error: unknown) => {
    if (!(error instanceof ObjectTooLargeError)) throw error;
    throw new UserError(`The .gitmodules of ${owner} has more than ${MAX_FILE_BYTES} bytes. Shorten it.`);
  });
  if (!input) return sections;

  const args = ['config', '--no-includes', '--file', '-', '--null', '--list'];
  const { status, stdout, stderr } = await runGit(args, { input, cwd: '/', accept: [128] });
  if (status !== 0) {
    const line = /line \d+/.exec(stderr)?.[0] ?? 'it';
    throw new UserError(`git cannot read the .gitmodules of ${owner}. Correct ${line}.`);
  }

  for (const setting of stdout.toString().split('\0')) {
    const [, name, key = '', value = ''] = /^submodule\.([^\n]+)\.([^.\n]+)\n(.*)$/s.exec(setting) ?? [];
    if (name !== undefined)
      sections.set(name, (sections.get(name) ?? new Map<string, string>()).set(key, value));
  }
  return sections;
}
