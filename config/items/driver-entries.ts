/** Reads the parts of a pipeline that belong to drivers: triggers, requirements and reporters. */
import type { Pattern } from '../../model/condition.ts';
import { dialectNamed, type Dialect, type Dialects, type Rule } from '../dialect.ts';
import { error, warning, type Finding } from '../problem.ts';
import { didYouMean } from '../suggest.ts';
import { validate } from '../validate.ts';
import { isList, isMapping, type Path, type YamlValue } from '../yaml/values.ts';
import { warnOfPatterns } from './patterns.ts';

/** The site file adds these names to the configuration language: its connections, and their drivers' dialects. */
export interface Vocabulary {
  readonly connections: readonly { readonly name: string; readonly driver: string }[];
  readonly dialects: Dialects;
}

export type DriverRole = 'trigger' | 'require' | 'reject' | 'reporter';

export interface DriverEntry<Role extends DriverRole> {
  readonly connection: string;
  /** True if the entry stands under a connection, and not under a built-in driver such as `timer`. */
  readonly isConnection: boolean;
  /** False for a driver that only takes reports, which is then sent those of every item. */
  readonly holdsProjects: boolean;
  readonly rule: NonNullable<Dialect[Role]>;
  /** The entry as the rule's schema has parsed it. */
  readonly value: unknown;
}

export function readDriverEntries<Role extends DriverRole>(
  role: Role,
  section: YamlValue | undefined,
  at: Path,
  { connections, dialects }: Vocabulary,
  findings: Finding[],
): DriverEntry<Role>[] {
  return Object.entries(isMapping(section) ? section : {}).flatMap(([connection, written]) => {
    const here = [...at, connection];
    const dialect = dialectNamed(connection, connections, dialects);
    const rule = dialect?.[role];

    if (!rule) {
      const misplaced = `"${connection}" cannot be used under "${at.at(-1) ?? ''}". Remove it.`;
      findings.push(error(here, dialect ? misplaced : unknownConnection(connection, connections)));
      return [];
    }

    // A reporter with no settings is often written with nothing after its name.
    const entries = isList(written) ? written : [role === 'reporter' ? (written ?? {}) : written];
    const traits = { isConnection: Boolean(dialect.connection), holdsProjects: Boolean(dialect.merging) };
    return entries.flatMap((entry, index) => {
      const value = readEntry(rule, entry, isList(written) ? [...here, index] : here, findings);
      return value === undefined ? [] : [{ connection, ...traits, rule, value }];
    });
  });
}

export function unknownConnection(name: string, connections: Vocabulary['connections']): string {
  const names = connections.map((connection) => connection.name);
  const remedy = didYouMean(name, names) || ` Add [connection ${name}] to it, with a driver that Sluice has.`;
  return `The site file has no connection "${name}".${remedy}`;
}

function readEntry(rule: Rule, entry: YamlValue, at: Path, findings: Finding[]): unknown {
  const value = validate(rule.schema, entry, at, findings);
  if (value === undefined) return undefined;

  for (const { key, message } of rule.deprecations?.(value) ?? [])
    findings.push(warning([...at, key], message));

  for (const [key, member] of Object.entries(isMapping(value) ? value : {})) {
    if (isPatternList(member)) warnOfPatterns(member, [...at, key], findings);
  }
  return value;
}

function isPatternList(value: unknown): value is Pattern[] {
  return isList(value) && value.every((entry) => isMapping(entry) && typeof entry.regex === 'string');
}
