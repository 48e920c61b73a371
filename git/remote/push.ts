/** Moves one ref of a remote, on condition that it is where the caller saw it. */
import { GitError } from '../process/command.ts';
import { explained, runRemote, type GitRemote } from './remote.ts';

export interface RefPush {
  readonly ref: string;
  /** Without a commit, the ref must not exist. */
  readonly from?: string;
  /** Without a commit, the ref is deleted. */
  readonly to?: string;
}

export type PushResult =
  | { readonly outcome: 'pushed' }
  /** The ref was not at `from`, or the remote's rules forbid the move. Only reading the ref tells which. */
  | { readonly outcome: 'rejected'; readonly words: string };

export async function pushRef(
  remote: GitRemote,
  gitDir: string,
  { ref, from = '', to = '' }: RefPush,
  signal: AbortSignal,
): Promise<PushResult> {
  const lease = `--force-with-lease=${ref}:${from}`;
  const args = ['push', '--porcelain', '--progress', '--no-verify', lease, '--', remote.url, `${to}:${ref}`];
  const { status, stdout, stderr } = await runRemote(remote, args, { gitDir, signal, accept: [1] });
  if (status === 0) return { outcome: 'pushed' };

  // Without a verdict on the ref, the remote has gone away in the middle, and may have moved it.
  const [, summary] = /^!\t.*\t\[(?:remote )?rejected\] \((.*)\)$/m.exec(stdout.toString()) ?? [];
  if (summary === undefined) throw explained(remote, new GitError(`git push failed: ${lastLines(stderr)}`));

  return { outcome: 'rejected', words: wordsOfRemote(stderr) || summary };
}

function wordsOfRemote(stderr: string): string {
  const lines = [...stderr.matchAll(/^remote: (?:error: |Gitea: )?(.*)/gm)].map(([, line = '']) =>
    line.trim(),
  );
  return lines
    .filter((line) => /\w/.test(line) && !/^(Resolving deltas|Checking connectivity)/.test(line))
    .join(' ');
}

function lastLines(stderr: string): string {
  return stderr
    .trim()
    .split(/[\r\n]+/)
    .slice(-3)
    .join(' ');
}
