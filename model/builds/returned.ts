/** The meaning of the data that a job returns. The executor has checked its shape. */
import { MAX_FILE_COMMENT_LENGTH, type FileComment, type TextRange } from '../report.ts';
import { isObject, type Json, type JsonObject } from '../values/json.ts';

function listUnderZuul(returned: JsonObject | undefined, key: string): readonly Json[] | undefined {
  const list = isObject(returned?.zuul) ? returned.zuul[key] : undefined;
  return Array.isArray(list) ? (list as readonly Json[]) : undefined;
}

/** The only jobs that may directly follow the job that returned this data, if it names any. */
export function childJobsOf(returned: JsonObject | undefined): readonly Json[] | undefined {
  return listUnderZuul(returned, 'child_jobs');
}

export function artifactsOf(returned: JsonObject | undefined): JsonObject[] {
  return listUnderZuul(returned, 'artifacts')?.filter(isObject) ?? [];
}

export function warningsOf(returned: JsonObject | undefined): string[] {
  return listUnderZuul(returned, 'warnings')?.filter((warning) => typeof warning === 'string') ?? [];
}

/** The job's `secret_data`, as the executor has encrypted it. */
export function sealedOf(returned: JsonObject | undefined): string[] {
  return listUnderZuul(returned, 'sealed')?.filter((sealed) => typeof sealed === 'string') ?? [];
}

/** An entry with no message is left out, and so is a line or a range that is not made of whole numbers. */
export function fileCommentsOf(returned: JsonObject | undefined): FileComment[] {
  const byPath = isObject(returned?.zuul) ? returned.zuul.file_comments : undefined;

  return Object.entries(isObject(byPath) ? byPath : {}).flatMap(([path, list]) =>
    (Array.isArray(list) ? (list as readonly Json[]) : [])
      .filter(isObject)
      .flatMap(({ message, line, range, level }): FileComment[] => {
        if (typeof message !== 'string' || message.trim() === '') return [];
        return [
          {
            path,
            message: message.slice(0, MAX_FILE_COMMENT_LENGTH),
            level: level === 'warning' || level === 'error' ? level : 'info',
            line: isCount(line) && line > 0 ? line : undefined,
            range: rangeOf(range),
          },
        ];
      }),
  );
}

function rangeOf(range: Json | undefined): TextRange | undefined {
  if (!isObject(range)) return undefined;

  const { start_line: startLine, end_line: endLine } = range;
  const { start_character: startCharacter = 0, end_character: endCharacter = 0 } = range;
  if (!isCount(startLine) || !isCount(endLine) || !isCount(startCharacter) || !isCount(endCharacter))
    return undefined;

  const isOrdered = startLine < endLine || (startLine === endLine && startCharacter <= endCharacter);
  return startLine > 0 && isOrdered ? { startLine, startCharacter, endLine, endCharacter } : undefined;
}

function isCount(value: Json | undefined): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < 2 ** 31;
}

/** All that is not under `zuul` becomes a variable of the jobs that follow. */
export function variablesOf(returned: JsonObject | undefined): JsonObject {
  return Object.fromEntries(Object.entries(returned ?? {}).filter(([key]) => key !== 'zuul'));
}

/** The later value wins, but two objects are merged key by key. */
export function mergeDeep(earlier: JsonObject, later: JsonObject): JsonObject {
  const merged = new Map(Object.entries(earlier));
  for (const [key, value] of Object.entries(later)) {
    const before = merged.get(key);
    merged.set(key, isObject(before) && isObject(value) ? mergeDeep(before, value) : value);
  }
  return Object.fromEntries(merged);
}
