import type { Pattern } from '../../model/condition.ts';
import { warning, type Finding } from '../problem.ts';
import { MATCH_TIME_LIMIT_MS } from '../regex/backtracking.ts';
import { supportOf } from '../regex/index.ts';
import type { Path } from '../yaml/values.ts';

export function showPatterns(patterns: readonly Pattern[] = []): string[] {
  return patterns.map(({ regex, negate }) => (negate ? `not ${regex}` : regex));
}

/** Warns of each pattern that RE2 cannot run. */
export function warnOfPatterns(
  patterns: readonly Pattern[] | undefined,
  at: Path,
  findings: Finding[],
): void {
  for (const [index, pattern] of patterns?.entries() ?? []) {
    if (supportOf(pattern.regex).kind === 'backtracking')
      findings.push(warning([...at, index], advice(pattern)));
  }
}

function advice({ regex, negate }: Pattern): string {
  const excluded = /^\^?\(\?!(.*)\)(?:\.\*\$?)?$/.exec(regex)?.[1];
  const isWhole = excluded !== undefined && supportOf(excluded).kind === 're2';
  const remedy = isWhole
    ? `Write {regex: '${excluded.replaceAll("'", "''")}', negate: ${String(!negate)}} instead.`
    : "To match all but something, write {regex: '...', negate: true}.";

  return `RE2 cannot run the pattern "${regex}", so each match is limited to ${MATCH_TIME_LIMIT_MS} ms. ${remedy}`;
}
