import { isError, type Problem } from '../problem.ts';
import type { Layout } from './layout.ts';

/** The key leaves out the line number, so that an old error does not look new when an edit above it moves it. */
function keyOf({ project, branch, path, message }: Problem): string {
  return JSON.stringify([project, branch, path, message]);
}

/** Returns the errors that `after` has and `before` lacks. A second error with the same message counts as new. */
export function newErrors(before: Layout, after: Layout): Problem[] {
  const known = new Map<string, number>();
  for (const key of before.problems.filter(isError).map(keyOf)) known.set(key, (known.get(key) ?? 0) + 1);

  return after.problems.filter(isError).filter((problem) => {
    const left = known.get(keyOf(problem)) ?? 0;
    known.set(keyOf(problem), left - 1);
    return left <= 0;
  });
}
