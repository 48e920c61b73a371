/**
 * A dialect is what configuration needs to know of a driver. It connects to nothing, so a site can be checked with no
 * forge in reach.
 */
import type { ZodType } from 'zod';
import type { Condition } from '../model/condition.ts';
import type { MergeMode } from '../model/pipeline.ts';
import type { Schedule } from '../model/schedule.ts';

export interface Dialect {
  /** How a `[connection]` section is read. A driver without one, such as `timer`, is used by its own name. */
  readonly connection?: ConnectionRule;
  /** The ways in which the forge can merge. Only a driver that holds projects has this. */
  readonly merging?: { readonly modes: readonly MergeMode[]; readonly defaultMode: MergeMode };
  /** Reads one entry of a pipeline's `trigger` list, as a condition that holds for the events to let in. */
  readonly trigger?: FilterRule;
  /** Reads a pipeline's `require`, as a condition that holds for the changes that may enter. */
  readonly require?: RequirementRule;
  /** Reads a pipeline's `reject`, as a condition that holds for the changes to keep out. The caller negates it. */
  readonly reject?: RequirementRule;
  readonly reporter?: ReporterRule;
}

/** Every dialect, by the name of its driver. */
export type Dialects = ReadonlyMap<string, Dialect>;

/** The keys and values of a `[connection]` section. */
export type SettingValues = Readonly<Record<string, string>>;

export interface ConnectionRule {
  /** The settings that must be there, each with an example for the error message. */
  readonly required?: SettingValues;
  /** The same, for a driver whose sections an earlier release left out. One that lacks these is still left out. */
  readonly needed?: SettingValues;
  /** The settings that name a file or folder. They are made absolute. */
  readonly paths?: readonly string[];
  /** True if a section named after the driver also makes a connection, as in the oldest site files. */
  readonly hasOwnSection?: boolean;
  /** Gives the start of its projects' canonical names, unless `canonical_hostname` is set. The default is `name`. */
  hostname?(name: string, settings: SettingValues): string;
}

/** The methods of a rule take what its own `schema` has returned. */
export interface Rule<Value = unknown> {
  readonly schema: ZodType<Value>;
  /** Lists the older spellings that the value uses. They still work, and each deserves a warning. */
  deprecations?(value: Value): readonly Deprecation[];
}

export interface FilterRule<Value = unknown> extends Rule<Value> {
  /** A trigger that takes events has this method. */
  toCondition?(value: Value, pipeline: string): Condition;
  /** A trigger that fires by the clock has this method. */
  toSchedules?(value: Value): Schedule[];
}

export interface RequirementRule<Value = unknown> extends Rule<Value> {
  toCondition(value: Value, pipeline: string): Condition;
}

export interface ReporterRule<Value = unknown> extends Rule<Value> {
  /** True if these options ask the forge to merge the change. A reporter without this method never merges. */
  merges?(value: Value): boolean;
  /**
   * For a reporter that merges, gives the condition under which the forge will merge once this pipeline has reported.
   */
  toRequirement?(value: Value, pipeline: string): Condition;
}

export interface Deprecation {
  /** The key of the entry that the warning points at. */
  readonly key: string;
  readonly message: string;
}

/** Finds the dialect for a name under a pipeline's `trigger`, `require`, `reject` or a reporter action. */
export function dialectNamed(
  name: string,
  connections: readonly { readonly name: string; readonly driver: string }[],
  dialects: Dialects,
): Dialect | undefined {
  const connection = connections.find((candidate) => candidate.name === name);
  if (connection) return dialects.get(connection.driver);

  const dialect = dialects.get(name);
  return dialect?.connection ? undefined : dialect;
}
