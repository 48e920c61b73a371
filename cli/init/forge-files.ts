/** Looks at the default branch of a project on a forge, through a copy that is removed again. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { baseUrlOf } from '../../drivers/starter.ts';
import { GitError } from '../../git/process/command.ts';
import { runRemote } from '../../git/remote/remote.ts';
import { printable, withProgress } from '../terminal.ts';
import { TOKEN_VARIABLE, type ChosenForge } from './forge-options.ts';

const COPY_TIMEOUT_MS = 30_000;

/** GitHub asks for this name with some tokens. The other forges go by the token alone. */
const USERNAME = 'x-access-token';

export type Look<Value> = { readonly value: Value } | { readonly whyNot: string };

/** Without a token, `init` does not contact the forge at all. */
export async function lookAtForge<Value>(
  { starter, server, project, token }: ChosenForge,
  read: (gitDir: string) => Promise<Value>,
): Promise<Look<Value>> {
  if (!starter.planSetup) return { whyNot: `init cannot do that on ${starter.title}` };
  if (token === undefined) return { whyNot: `${TOKEN_VARIABLE} is not set` };

  const url = `${baseUrlOf(server)}/${project}.git`;
  const remote = {
    url,
    credentials: { username: USERNAME, password: token },
    credentialName: TOKEN_VARIABLE,
  };
  const gitDir = await mkdtemp(join(tmpdir(), 'sluice-init-'));

  try {
    const args = ['clone', '--quiet', '--bare', '--template=', '--depth=1', '--no-tags', '--', url, gitDir];
    const copy = runRemote(remote, args, { signal: AbortSignal.timeout(COPY_TIMEOUT_MS) });
    await withProgress(() => 'Reading the repository', copy);
    return { value: await read(gitDir) };
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    const words = error.message.replace('it was cancelled', `it took more than ${COPY_TIMEOUT_MS / 1000} s`);
    return { whyNot: printable(words.replace(/\s+/g, ' ').replace(/\.$/, '')) };
  } finally {
    await rm(gitDir, { recursive: true, force: true });
  }
}
