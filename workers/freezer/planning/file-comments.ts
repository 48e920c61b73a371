import type { ShownProblem } from '../../../config/problem.ts';
import { MAX_FILE_COMMENT_LENGTH, type FileComment } from '../../../model/report.ts';
import type { Subject } from '../../../model/speculation.ts';

/** Turns the problems in a change's own project and branch into comments on their lines. */
export function commentsOn(subject: Subject, problems: readonly ShownProblem[]): FileComment[] {
  if (subject.kind !== 'change') return [];

  return problems.flatMap(({ project, branch, path, position, line, message, severity: level }) => {
    if (project !== subject.change.project || branch !== subject.change.branch || path === null) return [];
    const text = message.slice(0, MAX_FILE_COMMENT_LENGTH);
    return [{ path, line: position?.line ?? line ?? undefined, message: text, level }];
  });
}
