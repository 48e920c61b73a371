/** What all commands share: how they fail, and who runs them. */
import { userInfo } from 'node:os';
import { CommanderError, type Command } from 'commander';
import { codeOf, UserError } from '../model/faults/errors.ts';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

/** Reports wrong usage that shows only once a command runs. */
export class UsageError extends UserError {}

/** A command fails by throwing a `UserError`, or by setting `process.exitCode` after saying why. */
export async function runProgram(program: Command): Promise<void> {
  // A reader such as `head` may close the pipe early, which is no failure.
  process.stdout.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') throw error;
  });

  try {
    await program.parseAsync();
  } catch (error) {
    process.exitCode = reportFailure(error);
  }
}

function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_USAGE;

  if (error instanceof UserError) {
    console.error(`error: ${error.message}`);
    return error instanceof UsageError ? EXIT_USAGE : EXIT_FAILED;
  }

  if (process.env.SLUICE_DEBUG) console.error(error);
  else console.error(`error: ${String(error)}\nSluice did not expect this. Set SLUICE_DEBUG=1 to see where.`);
  return EXIT_FAILED;
}

/** Names the user who runs this command, for the log. */
export function userName(): string {
  try {
    return process.env.SUDO_USER ?? userInfo().username;
  } catch {
    // A container may run as a user that has no name.
    return 'operator';
  }
}
