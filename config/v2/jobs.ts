/** Resolves the entries under `jobs`, which may be patterns, into the settings of each job. */
import { messageOf } from '../../model/faults/errors.ts';
import { getOrAdd, omitUndefined } from '../collections.ts';
import { NOOP } from '../layout/layout.ts';
import { error, warning, type Finding } from '../problem.ts';
import { filterByPattern } from '../regex/backtracking.ts';
import type { Mapping, Path } from '../yaml/values.ts';
import type { ModernItem } from './item.ts';
import type { V2Job } from './schema.ts';

export interface ResolvedJob extends ModernItem {
  readonly queueName?: string;
}

type Resolution = Omit<ResolvedJob, 'name' | 'at'>;

const isPattern = ({ name }: V2Job): boolean => name.startsWith('^');

/** `listed` maps each job that a project names to one path at which it is named. */
export function resolveJobs(
  entries: readonly V2Job[],
  listed: ReadonlyMap<string, Path>,
  findings: Finding[],
): Map<string, ResolvedJob> {
  const resolutions = new Map<string, Resolution>();
  const jobs = new Map<string, ResolvedJob>();

  for (const [name, indexes] of entriesByJob(entries, [...listed.keys()], findings)) {
    const resolution = getOrAdd(resolutions, indexes.join(), () => resolve(entries, indexes));
    const settings = name === NOOP ? forNoop(resolution.settings) : resolution.settings;
    const fallback = listed.get(name) ?? ['jobs', indexes.at(-1) ?? 0];
    const at = resolution.writtenAt?.branches?.slice(0, -1) ?? fallback;
    jobs.set(name, { ...resolution, name, at, settings });
  }

  for (const [index, { swift }] of entries.entries()) {
    const message =
      'Sluice signs no uploads to Swift, so builds get no SWIFT_ parameters. Set them in a parameter function.';
    if (swift !== undefined) findings.push(warning(['jobs', index, 'swift'], message));
  }
  return jobs;
}

/** As in v2, a pattern does not reach a job that an entry above it names. */
function entriesByJob(entries: readonly V2Job[], listed: string[], findings: Finding[]) {
  const defined = entries.filter((entry) => !isPattern(entry)).map(({ name }) => name);
  const names = [...new Set([...defined, ...listed])];
  const byJob = new Map(names.map((name): [string, number[]] => [name, []]));
  const named = new Set<string>();

  for (const [index, entry] of entries.entries()) {
    const reached = isPattern(entry)
      ? matching(entry, index, names, findings).filter((name) => !named.has(name))
      : [entry.name];
    for (const name of reached) byJob.get(name)?.push(index);
    named.add(entry.name);
  }
  return byJob;
}

function matching({ name }: V2Job, index: number, names: readonly string[], findings: Finding[]): string[] {
  try {
    return filterByPattern(name, names);
  } catch (fault) {
    findings.push(error(['jobs', index, 'name'], `${messageOf(fault).replace(/\.$/, '')}.`));
    return [];
  }
}

/** The last entry that sets a key wins, and tags add up. */
function resolve(entries: readonly V2Job[], indexes: readonly number[]): Resolution {
  const isSet = (value: unknown) =>
    value !== undefined && value !== '' && !(Array.isArray(value) && value.length === 0);
  const setterOf = (key: keyof V2Job) => indexes.findLast((index) => isSet(entries[index]?.[key]));
  const last = <Key extends keyof V2Job>(key: Key) => entries[setterOf(key) ?? -1]?.[key];
  const pathOf = (key: keyof V2Job) =>
    setterOf(key) === undefined ? undefined : ['jobs', setterOf(key) ?? 0, key];

  const tags = [...new Set(indexes.flatMap((index) => entries[index]?.tags ?? []))];
  const semaphores = [...new Set([last('mutex'), last('semaphore')].flatMap((name) => name ?? []))];
  const gearman = omitUndefined({
    'parameter-function': last('parameter-function'),
    'success-pattern': last('success-pattern'),
    'failure-pattern': last('failure-pattern'),
  });

  const settings = omitUndefined({
    parent: null,
    'v2-matchers': true,
    gearman: Object.keys(gearman).length === 0 || gearman,
    branches: last('branch'),
    files: last('files'),
    'skip-if': last('skip-if'),
    voting: last('voting'),
    attempts: last('attempts'),
    'hold-following-changes': last('hold-following-changes'),
    'success-message': last('success-message'),
    'failure-message': last('failure-message'),
    tags: tags.length > 0 ? tags : undefined,
    semaphores: semaphores.length > 0 ? semaphores : undefined,
  });
  const writtenAt = { branches: pathOf('branch'), files: pathOf('files'), 'skip-if': pathOf('skip-if') };
  return { kind: 'job', settings, writtenAt, queueName: last('queue-name') };
}

/** The built-in `noop` job has no item, so its settings are repeated wherever it is listed. */
function forNoop({ branches, files, 'skip-if': skips, voting }: Mapping): Mapping {
  const own = omitUndefined({ branches, files, 'skip-if': skips, voting });
  return Object.keys(own).length > 0 ? { ...own, 'v2-matchers': true } : own;
}
