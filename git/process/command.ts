import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';

import { codeOf, UserError } from '../../model/faults/errors.ts';

const OLDEST_GIT = { major: 2, minor: 39 };
const HOW_TO_INSTALL = `Install git ${OLDEST_GIT.major}.${OLDEST_GIT.minor} or later (https://git-scm.com/downloads) and put it on PATH.`;

const TIMEOUT_MS = 10 * 60_000;
const MAX_OUTPUT_BYTES = 256 * 2 ** 20;
export const MAX_ERROR_LENGTH = 8192;

/** These settings override the repository's own configuration too. */
const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.attributesFile=/dev/null',
  'core.fsmonitor=false',
  'core.fsync=objects,reference',
  'gc.auto=0',
  'maintenance.auto=false',
].flatMap((setting) => ['-c', setting]);

export class GitError extends Error {
  override name = 'GitError';
}

export interface GitOptions {
  readonly cwd?: string;
  readonly gitDir?: string;
  /** These variables are added to an environment that is otherwise nearly empty. */
  readonly env?: Readonly<Record<string, string>>;
  /** Returns a command that runs this one, such as in a sandbox. */
  readonly wrap?: (command: readonly string[]) => readonly string[];
}

export interface RunGitOptions extends GitOptions {
  readonly input?: string | Buffer;
  readonly signal?: AbortSignal;
  /** Exit statuses besides 0 that are answers and not failures. */
  readonly accept?: readonly number[];
  /** If this is set, git may take any time, and is stopped only once it has written nothing for this long. */
  readonly maxSilenceMs?: number;
}

export interface GitResult {
  readonly status: number;
  readonly stdout: Buffer;
  readonly stderr: string;
}

/**
 * Starts git, blind to the user's and the system's configuration and to `GIT_*` variables.
 * It has its own process group, so a signal meant for the node cannot leave it holding a lock.
 */
export function startGit(args: readonly string[], options: GitOptions = {}): ChildProcessWithoutNullStreams {
  const location = options.gitDir === undefined ? [] : [`--git-dir=${options.gitDir}`];
  const command = ['git', ...location, ...SETTINGS, ...args];
  const [program = '', ...rest] = options.wrap?.(command) ?? command;
  const child = spawn(program, rest, {
    cwd: options.cwd,
    detached: true,
    env: {
      PATH: process.env.PATH,
      LC_ALL: 'C',
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_CONFIG_GLOBAL: '/dev/null',
      GIT_ATTR_NOSYSTEM: '1',
      GIT_NO_REPLACE_OBJECTS: '1',
      GIT_TERMINAL_PROMPT: '0',
      // These are the formats that Sluice reads, which git 3 no longer makes by default.
      GIT_DEFAULT_HASH: 'sha1',
      GIT_DEFAULT_REF_FORMAT: 'files',
      ...options.env,
    },
  });

  // When git stops reading, its exit status and message say why.
  child.stdin.on('error', () => undefined);
  return child;
}

/** Runs git to its end. Throws a `GitError` with git's own words when it fails. */
export function runGit(args: readonly string[], options: RunGitOptions = {}): Promise<GitResult> {
  return new Promise((resolve, reject) => {
    options.signal?.throwIfAborted();

    const child = startGit(args, options);
    const chunks: Buffer[] = [];
    let outputBytes = 0;
    let stderr = '';
    let stoppedFor: string | undefined;

    const stop = (reason: string) => {
      stoppedFor ??= reason;
      endGroup(child);
    };
    const cancel = () => stop('it was cancelled');
    const { maxSilenceMs } = options;
    const limitMs = maxSilenceMs ?? TIMEOUT_MS;
    const overrun = maxSilenceMs === undefined ? 'it took more than' : 'it was silent for';
    const timer = setTimeout(() => stop(`${overrun} ${limitMs / 1000} s`), limitMs);
    if (maxSilenceMs !== undefined) {
      for (const stream of [child.stdout, child.stderr]) stream.on('data', () => timer.refresh());
    }
    options.signal?.addEventListener('abort', cancel);

    child.stdout.on('data', (chunk: Buffer) => {
      outputBytes += chunk.length;
      if (outputBytes > MAX_OUTPUT_BYTES) stop(`it wrote more than ${MAX_OUTPUT_BYTES} bytes`);
      else chunks.push(chunk);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      stderr = (stderr + text).slice(-MAX_ERROR_LENGTH);
    });
    child.on('error', reject);
    child.on('close', (status, signal) => {
      clearTimeout(timer);
      options.signal?.removeEventListener('abort', cancel);

      if (stoppedFor === undefined && status !== null && (status === 0 || options.accept?.includes(status))) {
        resolve({ status, stdout: Buffer.concat(chunks), stderr });
      } else {
        const cause = stoppedFor ?? (withoutProgress(stderr) || `it ended with ${String(status ?? signal)}`);
        reject(new GitError(`git ${subcommandOf(args)} failed: ${cause}`));
      }
    });
    child.stdin.end(options.input);
  });
}

/** Runs git, and gives its output as text without the last line's end. */
export async function git(args: readonly string[], options: RunGitOptions = {}): Promise<string> {
  const { stdout } = await runGit(args, options);
  return stdout.toString().replace(/\n$/, '');
}

/** Throws a `UserError` unless a git that is recent enough is on PATH. */
export async function checkGit(): Promise<void> {
  const banner = await git(['version']).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EACCES') throw error;
    throw new UserError(`Sluice needs git, and found none. ${HOW_TO_INSTALL}`);
  });

  const [major = 0, minor = 0] = /(\d+)\.(\d+)/.exec(banner)?.slice(1).map(Number) ?? [];
  if (major < OLDEST_GIT.major || (major === OLDEST_GIT.major && minor < OLDEST_GIT.minor)) {
    throw new UserError(`This git is too old for Sluice: it says "${banner}". ${HOW_TO_INSTALL}`);
  }
}

/** Ends the whole process group, since a child such as `git-remote-http` would outlive git and keep its pipes open. */
function endGroup({ pid }: ChildProcessWithoutNullStreams): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGTERM');
  } catch (error) {
    // macOS says EPERM of a group whose processes have all ended.
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}

/** git redraws a line of progress after a carriage return, and ends it with "done". */
function withoutProgress(stderr: string): string {
  return stderr
    .replace(/\r\n/g, '\n')
    .replace(/[^\r\n]*\r/g, '')
    .replace(/^(.*\d.*, done\.|remote: Total \d.*) *\n/gm, '')
    .trim();
}

function subcommandOf(args: readonly string[]): string {
  return args.find((arg, index) => !arg.startsWith('-') && args[index - 1] !== '-c') ?? '';
}
