import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { readText } from './files.ts';
import { runGit } from './process/command.ts';
import { encodeName } from './refs/names.ts';
import { BRANCHES } from './refs/refs.ts';
import type { Repository } from './repository.ts';

/** `origin` leads nowhere, so that no push from the checkout reaches the repository that it came from. */
const CONFIG = `[core]
\trepositoryformatversion = 0
\tbare = false
[remote "origin"]
\turl = file:///dev/null
\tfetch = +refs/heads/*:refs/remotes/origin/*
[user]
\tname = Sluice
\temail = sluice@localhost
[gc]
\tauto = 0
`;

export interface CheckoutPlan {
  readonly commit: string;
  /** The branch that HEAD is on, which must be among the refs. Without a branch, HEAD is detached. */
  readonly branch?: string;
  /** The checkout's refs, as ids by full name. */
  readonly refs: ReadonlyMap<string, string>;
}

/**
 * Makes a work tree with a repository of its own, at the cost of one process. It borrows the objects of
 * `source` through `alternates`, which git only ever reads. Hard links would let a write reach the original.
 */
export async function checkOut(
  source: Repository,
  folder: string,
  { commit, branch, refs }: CheckoutPlan,
  signal?: AbortSignal,
): Promise<void> {
  const gitDir = join(folder, '.git');
  const write = (name: string, content: string | Buffer) => writeFileSync(join(gitDir, name), content);

  mkdirSync(join(gitDir, 'objects/info'), { recursive: true });
  mkdirSync(join(gitDir, 'refs'));
  write('config', CONFIG);
  write('HEAD', encodeName(branch === undefined ? `${commit}\n` : `ref: ${BRANCHES}${branch}\n`));
  write('objects/info/alternates', `${join(source.gitDir, 'objects')}\n`);
  write('packed-refs', encodeName([...refs].map(([name, id]) => `${id} ${name}\n`).join('')));

  const shallow = readText(join(source.gitDir, 'shallow'));
  if (shallow !== undefined) write('shallow', shallow);

  await runGit(['read-tree', '--reset', '-u', commit], { cwd: folder, gitDir, signal });
}
