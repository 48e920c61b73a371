import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import { ClassedError, willPass } from '../../model/faults/failure.ts';
import { GitError } from '../process/command.ts';

/** In a repository that was there a moment ago, these codes say that it is gone or unreadable for now. */
const CODES = ['EACCES', 'EPERM', 'ENOENT', 'ENOTDIR', 'ELOOP'];
const GIT_WORDS =
  /permission denied|insufficient permission|not a git repository|unable to (write|create|add)/i;

/** Classes an error as passing if it is about a repository's files, and not about the work. Others are unchanged. */
export function asOutage(error: unknown): unknown {
  if (error instanceof ClassedError || error instanceof UserError || willPass(error)) return error;

  const reason = messageOf(error);
  const isOutage = error instanceof GitError ? GIT_WORDS.test(reason) : CODES.includes(codeOf(error) ?? '');
  return isOutage ? new ClassedError({ kind: 'passing', reason }, { cause: error }) : error;
}
