/** Tells why git-lfs could not download something. */
import { ClassedError } from '../../model/faults/failure.ts';
import { GitError } from '../process/command.ts';
import { RemoteError, type GitRemote } from '../remote/remote.ts';

/** git-lfs says this of an object that the server lacks. */
const NO_OBJECT = /\[(404|410|422)\]|remote missing object/i;

const NO_SERVER = /batch response: (repository or object |404 )?not (found|implemented)/i;

const DENIED = [
  /authorization error|authentication required|credentials for .* not found|bad credentials/i,
  /access (denied|forbidden)|permission denied \(/i,
];
const UNREACHABLE = [
  /dial tcp|connection (refused|reset|closed)|time(d )?out|\bEOF\b|x509|tls:|could not resolve|it was silent/i,
  /(server|fatal) error|rate limit|too many requests/i,
];

/** A forge answers so for Git LFS that is turned off, and for a repository that it hides for a while. */
export class NoLfsServer extends ClassedError {
  override name = 'NoLfsServer';

  constructor(words: string) {
    super({
      kind: 'unclear',
      reason: `The forge serves no Git LFS for this project. Turn it on there. ${words}`,
    });
  }
}

/**
 * Returns undefined if the server merely lacks objects, which the caller sees by itself. git-lfs shows a server's own
 * message in place of its status, so a refusal in other words than these stays unclear.
 */
export function faultIn(remote: GitRemote, error: GitError): Error | undefined {
  // The link to an object may carry a signature in its query.
  const words = error.message.replace(/\?\S+/g, '').replace(/\s+/g, ' ');
  // The name of a project or a fork must not decide how long work waits.
  const says = (pattern: RegExp) => pattern.test(words.replace(/\S+:\/\/\S+/g, ''));

  if (DENIED.some(says)) {
    remote.onRefused?.();
    const credential = remote.credentialName ?? 'the password or key that git uses';
    const cause = `The forge's Git LFS refuses this connection's credential, ${credential}.`;
    return new RemoteError('denied', `${cause} Correct it. ${words}`);
  }
  if (UNREACHABLE.some(says))
    return new RemoteError('unreachable', `The forge's Git LFS does not answer. ${words}`);

  if (says(NO_OBJECT)) return undefined;
  return says(NO_SERVER) ? new NoLfsServer(words) : new GitError(words);
}
