import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { codeOf, UserError } from '../../model/faults/errors.ts';

const MAX_OUTPUT_BYTES = 256 * 2 ** 20;

/** Git ran and failed. The message is git's own. */
class UserGitError extends UserError {}

/**
 * Runs git as the user would: with their configuration, credentials and hooks, unlike the node's own git. Returns
 * the output without its final newline.
 */
export function userGit(...args: string[]): Promise<string> {
  return userGitWith({}, ...args);
}

export async function userGitWith(variables: Record<string, string>, ...args: string[]): Promise<string> {
  try {
    const env = { ...process.env, ...variables };
    const { stdout } = await promisify(execFile)('git', args, { env, maxBuffer: MAX_OUTPUT_BYTES });
    return stdout.replace(/\n$/, '');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') {
      throw new UserError('Sluice needs git, and found none. Install it, and put it on PATH.');
    }
    if (!(error instanceof Error && 'stderr' in error)) throw error;
    throw new UserGitError(String(error.stderr).trim() || error.message.trim());
  }
}

/** Returns undefined if git fails, for commands that answer "no" by failing. */
export function tryGit(...args: string[]): Promise<string | undefined> {
  return userGit(...args).catch((error: unknown) => {
    if (error instanceof UserGitError) return undefined;
    throw error;
  });
}

/** Returns a handler for `catch` that puts the context before git's own message. */
export function withGitContext(context: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof UserGitError ? new UserError(`${context} Git says:\n${error.message}`) : error;
  };
}
