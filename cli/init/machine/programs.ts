/** Asks this machine's programs about themselves. */
import { execFile } from 'node:child_process';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';

const ANSWER_TIMEOUT_MS = 20_000;

export type Environment = Readonly<Record<string, string | undefined>>;

/** A version manager's shim chooses a version by files that a job does not see. */
export function isShim(program: string): boolean {
  return basename(join(program, '..')) === 'shims';
}

/** Gives all that the program prints, or undefined if it fails. It runs outside any project, whose files could steer it. */
export function ask(program: string, args: readonly string[], env: Environment): Promise<string | undefined> {
  return promisify(execFile)(program, args, { cwd: '/', env, timeout: ANSWER_TIMEOUT_MS }).then(
    ({ stdout, stderr }) => `${stdout}\n${stderr}`,
    () => undefined,
  );
}
