/** Runs git against another machine. Credentials reach git in its environment and nowhere else. */
import { Unavailable } from '../../model/faults/failure.ts';
import { GitError, runGit, type GitResult, type RunGitOptions } from '../process/command.ts';

export interface GitRemote {
  /** An `http`, `https`, `ssh` or `git` URL, or a path. It holds no password. */
  readonly url: string;
  /** The credentials for an HTTP remote. */
  readonly credentials?: { readonly username: string; readonly password: string };
  /** The setting that holds the password or the key, such as `api_token`. An error names it. */
  readonly credentialName?: string;
  /** This is called when the remote has refused the credential, so that a new one can be made. */
  readonly onRefused?: () => void;
  /** How long the other end may send nothing. */
  readonly maxSilenceMs?: number;
  /** An HTTPS remote's certificate is checked unless this is false. */
  readonly verifyTls?: boolean;
  /** Without these files, ssh uses the keys and known hosts of the user that runs Sluice. */
  readonly ssh?: { readonly keyFile?: string; readonly knownHostsFile?: string };
}

export type RemoteFault = 'unreachable' | 'denied' | 'missing';

/** The other end does not serve the repository now. None of these faults is that of the work, so each will pass. */
export class RemoteError extends GitError {
  override name = 'RemoteError';
  readonly fault: RemoteFault;

  constructor(fault: RemoteFault, message: string) {
    super(message, { cause: new Unavailable(message) });
    this.fault = fault;
  }
}

export const DEFAULT_SILENCE_SECONDS = 300;

const CONNECT_SECONDS = 60;

/** Over HTTP git itself watches every byte, so its output is watched only for a git that hangs. */
const MIN_HTTP_OUTPUT_SILENCE_MS = 10 * 60_000;

const PASSED_ON = /^((https?|all|no)_proxy|SSL_CERT_(FILE|DIR)|GIT_SSL_CA(INFO|PATH)|SSH_AUTH_SOCK|HOME)$/i;

const REFUSED_COMMIT = /not our ref|unadvertised object|want \w+ not valid|couldn't find remote ref/i;

/** What git, curl, ssh and the forges print for each fault. The first fault that fits counts. */
const FAULTS: Record<RemoteFault, readonly RegExp[]> = {
  denied: [
    /(returned error:|HTTP) 40[137]/i,
    /authentication failed|could not read (username|password)|access denied/i,
    /permission denied \(|too many authentication failures/i,
  ],
  unreachable: [
    /(returned error:|HTTP) (408|429|5\d\d)/i,
    /could(n't| not) (connect|resolve)|(failed|unable) to connect/i,
    /connection (refused|reset|closed|timed out|was reset)|closed by remote host/i,
    /timed out|too slow|not responding|it was silent for/i,
    /network is unreachable|no route to host|broken pipe/i,
    /empty reply|early EOF|unexpected disconnect|hung up unexpectedly|transfer closed|(recv|send) failure/i,
    /non-properly terminated|certificate (problem|verification)|host key verification failed/i,
  ],
  missing: [
    /(returned error:|HTTP) (30[1278]|404|410)/i,
    /repository .*not found|could not be found|project not found|does not appear to be a git repository/i,
    /could not read from remote repository|repository not exported|is this a git repository/i,
  ],
};

/** Throws a `RemoteError` if the fault is the other end's, and else a `GitError`. */
export async function runRemote(
  remote: GitRemote,
  args: readonly string[],
  options: RunGitOptions,
): Promise<GitResult> {
  const silenceMs = silenceOf(remote);
  const isHttp = /^https?:/.test(remote.url);
  const maxSilenceMs = isHttp ? Math.max(silenceMs, MIN_HTTP_OUTPUT_SILENCE_MS) : silenceMs;

  try {
    return await runGit(args, { ...options, maxSilenceMs, env: environmentFor(remote) });
  } catch (error) {
    if (!(error instanceof GitError) || isRefusedCommit(error)) throw error;
    throw explained(remote, error);
  }
}

/** Returns a `RemoteError` in place of a failure whose words blame the other end. */
export function explained(remote: GitRemote, error: GitError): GitError {
  const faults = Object.keys(FAULTS) as RemoteFault[];
  const fault = faults.find((each) => FAULTS[each].some((pattern) => pattern.test(error.message)));
  if (fault === undefined) return error;

  const output = error.message.replace(/\s+/g, ' ').replace(/\.? ?$/, '.');
  if (fault !== 'denied') return new RemoteError(fault, output);

  remote.onRefused?.();
  const credential = remote.credentialName ?? 'the password or key that git uses';
  const message = `The forge refuses this connection's credential, ${credential}. Correct it. ${output}`;
  return new RemoteError(fault, message);
}

/** Returns the value of an HTTP `Authorization` header. */
export function basicAuthorization({ username, password }: { username: string; password: string }): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

function silenceOf({ maxSilenceMs }: GitRemote): number {
  return maxSilenceMs ?? 1000 * DEFAULT_SILENCE_SECONDS;
}

/** True if a fetch failed because it named a commit that the other end does not offer. */
export function isRefusedCommit(error: unknown): boolean {
  return error instanceof GitError && REFUSED_COMMIT.test(error.message);
}

/** Returns the variables with which git reaches the remote. `more` has further settings. */
export function environmentFor(
  remote: GitRemote,
  more: readonly [key: string, value: string][] = [],
): Record<string, string> {
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_ON.test(name));
  const settings = [...settingsFor(remote), ...more];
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

function settingsFor(remote: GitRemote): [string, string][] {
  const { credentials, verifyTls = true } = remote;
  const settings: [string, string][] = [
    ['http.lowSpeedLimit', '1'],
    ['http.lowSpeedTime', String(Math.ceil(silenceOf(remote) / 1000))],
    ['http.sslVerify', String(verifyTls)],
  ];
  if (!credentials) return settings;

  // After a redirect git would send the header to the new host.
  settings.push(
    ['http.extraHeader', `Authorization: ${basicAuthorization(credentials)}`],
    ['http.followRedirects', 'false'],
  );
  return settings;
}

function sshCommandFor({ ssh: { keyFile, knownHostsFile } = {} }: GitRemote): string {
  const options = [
    'BatchMode=yes',
    `ConnectTimeout=${CONNECT_SECONDS}`,
    `ServerAliveInterval=${CONNECT_SECONDS / 3}`,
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
