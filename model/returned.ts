/** The meaning of the data that a job returns. The executor has checked its shape. */
import type { Json, JsonObject } from './json.ts';

function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function listUnderZuul(returned: JsonObject | undefined, key: string): readonly Json[] | undefined {
  const list = isObject(returned?.zuul) ? returned.zuul[key] : undefined;
  return Array.isArray(list) ? (list as readonly Json[]) : undefined;
}

/** The only jobs that may follow it directly, if it names any. */
export function childJobsOf(returned: JsonObject | undefined): readonly Json[] | undefined {
  return listUnderZuul(returned, 'child_jobs');
}

export function artifactsOf(returned: JsonObject | undefined): JsonObject[] {
  return listUnderZuul(returned, 'artifacts')?.filter(isObject) ?? [];
}

export function warningsOf(returned: JsonObject | undefined): string[] {
  return listUnderZuul(returned, 'warnings')?.filter((warning) => typeof warning === 'string') ?? [];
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
