/** Runs git against another machine. Credentials reach git in its environment and nowhere else. */
import { git, GitError, type RunOptions } from './command.ts';

export interface Remote {
  /** `http`, `https`, `ssh`, `git` or a path. It holds no password. */
  readonly url: string;
  /** For HTTP. */
  readonly credentials?: { readonly username: string; readonly password: string };
  /** For HTTPS. True by default. */
  readonly verifyTls?: boolean;
  /** For SSH. Without them, ssh uses the keys and known hosts of the user that runs Sluice. */
  readonly ssh?: { readonly keyFile?: string; readonly knownHostsFile?: string };
}

/** The other end is down, overloaded or rate-limiting, so trying again may help. */
export class RemoteUnreachableError extends GitError {
  override name = 'RemoteUnreachableError';
}

const STALL_SECONDS = 60;

const PASSED_ON = /^((https?|all|no)_proxy|SSL_CERT_(FILE|DIR)|GIT_SSL_CA(INFO|PATH)|SSH_AUTH_SOCK|HOME)$/i;

const REFUSED_COMMIT = /not our ref|unadvertised object|want \w+ not valid|couldn't find remote ref/i;

const PASSING_FAULT = new RegExp(
  [
    'returned error: (408|429|5\\d\\d)',
    'HTTP (408|429|5\\d\\d)',
    "could(n't| not) (connect|resolve)",
    '(failed|unable) to connect',
    'connection (refused|reset|closed|timed out|was reset)',
    'closed by remote host',
    'timed out|too slow|not responding|it took more than',
    'network is unreachable|no route to host|broken pipe',
    'empty reply|early EOF|unexpected disconnect|hung up unexpectedly|transfer closed|(recv|send) failure',
    'non-properly terminated',
  ].join('|'),
  'i',
);

export async function runRemoteGit(
  remote: Remote,
  args: readonly string[],
  options: RunOptions,
): Promise<string> {
  try {
    return await git(args, { ...options, env: environmentFor(remote) });
  } catch (error) {
    if (error instanceof GitError && !isRefusedCommit(error) && PASSING_FAULT.test(error.message))
      throw new RemoteUnreachableError(error.message);
    throw error;
  }
}

/** Whether a fetch failed because it named a commit that the other end does not offer. */
export function isRefusedCommit(error: unknown): boolean {
  return error instanceof GitError && REFUSED_COMMIT.test(error.message);
}

function environmentFor(remote: Remote): Record<string, string> {
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_ON.test(name));
  const settings = settingsFor(remote);
  const numbered = settings.flatMap(([key, value], index): [string, string][] => [
    [`GIT_CONFIG_KEY_${index}`, key],
    [`GIT_CONFIG_VALUE_${index}`, value],
  ]);

  return {
    ...Object.fromEntries(inherited.map(([name, value]) => [name, value ?? ''])),
    ...Object.fromEntries(numbered),
    GIT_CONFIG_COUNT: String(settings.length),
    GIT_ALLOW_PROTOCOL: 'http:https:ssh:git:file',
    GIT_SSH_COMMAND: sshCommandFor(remote),
    GIT_SSH_VARIANT: 'ssh',
  };
}

function settingsFor({ credentials, verifyTls = true }: Remote): [string, string][] {
  const settings: [string, string][] = [
    ['http.lowSpeedLimit', '1'],
    ['http.lowSpeedTime', String(STALL_SECONDS)],
    ['http.sslVerify', String(verifyTls)],
  ];
  if (!credentials) return settings;

  // After a redirect git would send the header to the new host.
  const basic = Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64');
  return [
    ...settings,
    ['http.extraHeader', `Authorization: Basic ${basic}`],
    ['http.followRedirects', 'false'],
  ];
}

function sshCommandFor({ ssh: { keyFile, knownHostsFile } = {} }: Remote): string {
  const options = [
    'BatchMode=yes',
    `ConnectTimeout=${STALL_SECONDS}`,
    `ServerAliveInterval=${STALL_SECONDS / 3}`,
    ...(keyFile ? ['IdentitiesOnly=yes', `IdentityFile=${sshPath(keyFile)}`] : []),
    ...(knownHostsFile
      ? ['StrictHostKeyChecking=yes', 'UpdateHostKeys=no', `UserKnownHostsFile=${sshPath(knownHostsFile)}`]
      : ['StrictHostKeyChecking=accept-new']),
  ];
  return ['ssh', ...options.map((option) => `-o '${option.replaceAll("'", `'\\''`)}'`)].join(' ');
}

/** ssh splits an option's value at spaces, and expands `%`. */
function sshPath(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}
