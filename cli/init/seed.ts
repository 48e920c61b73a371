/** Makes the repositories of a new site, whatever the user's git configuration says. */
import { git } from '../../git/process/command.ts';

/** Contents by path. */
export type Files = Readonly<Record<string, string>>;

export const MAIN = 'refs/heads/main';

interface NewCommit {
  readonly ref: string;
  readonly parent?: string;
  readonly message: string;
  readonly files: Files;
}

export async function createRepository(gitDir: string, message: string, files: Files): Promise<void> {
  await git(['init', '--quiet', '--bare', '--template=', '--initial-branch=main', '--', gitDir]);
  await commitFiles(gitDir, { ref: MAIN, message, files });
}

/** Points `ref` at a new commit that adds or replaces the files, and gives the commit's id. */
export function commitFiles(gitDir: string, { ref, parent, message, files }: NewCommit): Promise<string> {
  const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}`;
  const lines = [
    `commit ${ref}`,
    'mark :1',
    'committer Sluice <sluice@localhost> now',
    data(`${message}\n`),
    ...(parent === undefined ? [] : [`from ${parent}^0`]),
    ...Object.entries(files).map(([path, text]) => `M 100644 inline ${path}\n${data(text)}`),
    '',
    'get-mark :1',
    '',
  ];

  return git(['fast-import', '--quiet', '--date-format=now'], { gitDir, input: lines.join('\n') });
}
