/** Writes the files by which a step gets its variables and, for a `script`, its commands. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { shellLine } from '../ssh/client.ts';

export const VARIABLES_FILE = 'env.sh';
export const START_FILE = 'start.sh';
export const SCRIPT_FILE = 'script';

/** Without a `#!` line, a script stops at the first command that fails, and under bash within a pipeline too. */
const DEFAULT_START = `script=\${0%/*}/${SCRIPT_FILE}
command -v bash >/dev/null 2>&1 && exec bash -e -o pipefail "$script"
exec /bin/sh -e "$script"
`;

export function writeVariables(folder: string, variables: Readonly<Record<string, string>>): string {
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${shellLine([value])}\n`);
  writeFileSync(join(folder, VARIABLES_FILE), lines.join(''));
  return join(folder, VARIABLES_FILE);
}

/**
 * Returns a command that sets the variables and then becomes `command`. They must take effect only inside the sandbox,
 * since one such as `LD_PRELOAD` would take over the programs that make it. No list of processes shows them either.
 */
export function withVariables(
  command: readonly string[],
  folder: string,
  variables: Readonly<Record<string, string>>,
): readonly string[] {
  if (Object.keys(variables).length === 0) return command;
  return ['/bin/sh', '-c', '. "$0" && exec "$@"', writeVariables(folder, variables), ...command];
}

/** Writes a job's `script`, and returns the path of a shell script that runs it. The folder may forbid programs. */
export function writeScript(folder: string, script: string): string {
  const [, interpreter, argument] = /^#![ \t]*(\S+)[ \t]*(.*)/.exec(script) ?? [];
  const words =
    interpreter === undefined ? [] : [interpreter, ...(argument?.trim() ? [argument.trim()] : [])];
  const start = words.length === 0 ? DEFAULT_START : `exec ${shellLine(words)} "\${0%/*}/${SCRIPT_FILE}"\n`;

  writeFileSync(join(folder, SCRIPT_FILE), script.replace(/\n?$/, '\n'));
  writeFileSync(join(folder, START_FILE), start);
  return join(folder, START_FILE);
}
