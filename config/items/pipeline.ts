import type { PipelineSpec, ReportAction, Reporter, WindowPolicy } from '../../model/pipeline.ts';
import type { JsonObject } from '../../model/values/json.ts';
import { error, isError, warning, type Finding } from '../problem.ts';
import { validate } from '../validate.ts';
import { entryOf, type Mapping, type Path } from '../yaml/values.ts';
import { readDriverEntries, type DriverEntry, type DriverRole, type Vocabulary } from './driver-entries.ts';
import { pipelineSchema, REPORT_ACTIONS, type PipelineSettings } from './pipeline-schema.ts';
import { batchOf } from './policies.ts';

export interface PipelineDefinition {
  readonly name: string;
  readonly at: Path;
  readonly spec: PipelineSpec;
  readonly allowsParameters: boolean;
  /** The connections and built-in drivers that the pipeline names, each with the key under which it does. */
  readonly uses: readonly { readonly key: 'trigger' | ReportAction; readonly connection: string }[];
}

type DriverEntries = ReturnType<typeof readEntries>;

export function readPipeline(
  value: Mapping,
  at: Path,
  vocabulary: Vocabulary,
  findings: Finding[],
): PipelineDefinition | undefined {
  const found: Finding[] = [];
  const settings = validate(pipelineSchema, value, at, found);
  const entries = readEntries(value, at, vocabulary, found);

  if (settings && (settings['window-ceiling'] ?? Infinity) < settings['window-floor']) {
    const message = `"window-ceiling" is below "window-floor" (${settings['window-floor']}). Raise it.`;
    found.push(error([...at, 'window-ceiling'], message));
  }
  if (settings && !found.some(isError)) found.push(...warnOfUnusedPolicies(settings, entries, at));
  for (const finding of found) findings.push(finding);
  if (!settings || found.some(isError)) return undefined;

  const uses = [['trigger', entries.triggers] as const, ...entries.reporters].flatMap(([key, list]) =>
    [...new Set(list.map(({ connection }) => connection))].map((connection) => ({ key, connection })),
  );
  const allowsParameters = settings['allow-parameters'] ?? false;
  return { name: settings.name, at, spec: specOf(settings, entries), allowsParameters, uses };
}

function warnOfUnusedPolicies(settings: PipelineSettings, { reporters }: DriverEntries, at: Path): Finding[] {
  const merges = reporters.get('success')?.some(({ rule, value }) => rule.merges?.(value));
  const needs = [
    ['freezes', merges, 'a pipeline that merges'],
    ['batch-size', merges && settings.manager === 'dependent', 'a dependent pipeline that merges'],
  ] as const;

  return needs
    .filter(([key, isMet]) => settings[key] !== undefined && !isMet)
    .map(([key, , what]) => warning([...at, key], `"${key}" works only in ${what}. Remove it here.`));
}

function readEntries(pipeline: Mapping, at: Path, vocabulary: Vocabulary, findings: Finding[]) {
  const read = <Role extends DriverRole>(role: Role, key: string = role) =>
    readDriverEntries(role, entryOf(pipeline, key), [...at, key], vocabulary, findings);

  return {
    triggers: read('trigger'),
    required: read('require'),
    rejected: read('reject'),
    reporters: new Map(REPORT_ACTIONS.map((action) => [action, read('reporter', action)])),
  };
}

function specOf(settings: PipelineSettings, entries: DriverEntries): PipelineSpec {
  const v2 = settings['v2-report'];

  return {
    name: settings.name,
    description: settings.description ?? '',
    manager: settings.manager,
    precedence: settings.precedence,
    triggers: entries.triggers.flatMap(({ connection, rule, value }) =>
      rule.toCondition ? [{ connection, condition: rule.toCondition(value, settings.name) }] : [],
    ),
    requirements: requirementsOf(entries, settings.name),
    schedules: entries.triggers.flatMap(({ rule, value }) => rule.toSchedules?.(value) ?? []),
    reporters: reportersOf(entries),
    messages: messagesOf(settings),
    ...(v2 && { v2Report: { namesJobs: v2['job-names'] ?? false, hasTimes: v2.times ?? true } }),
    window: windowOf(settings),
    ...batchOf(settings),
    ...(settings.freezes && { freezes: settings.freezes }),
    dequeueOnNewPatchset: settings['dequeue-on-new-patchset'] ?? true,
    ignoreDependencies: settings['ignore-dependencies'] ?? false,
    postReview: settings['post-review'] ?? false,
    supercedes: settings.supercedes ?? [],
    disableAfterConsecutiveFailures: settings['disable-after-consecutive-failures'],
    onlyConnections: settings['allow-other-connections'] === false ? connectionsOf(entries) : undefined,
  };
}

function requirementsOf(entries: DriverEntries, pipeline: string): PipelineSpec['requirements'] {
  const requirementOf = ({ connection, rule, value }: DriverEntry<'require' | 'reject'>) => ({
    connection,
    condition: rule.toCondition(value, pipeline),
  });

  return [
    ...entries.required.map(requirementOf),
    ...entries.rejected.map(requirementOf).map((each) => ({ ...each, condition: { not: each.condition } })),
    ...(entries.reporters.get('success') ?? []).flatMap(({ connection, rule, value }) =>
      rule.toRequirement && rule.merges?.(value)
        ? [{ connection, condition: rule.toRequirement(value, pipeline), lasts: true }]
        : [],
    ),
  ];
}

function reportersOf({ reporters }: DriverEntries): PipelineSpec['reporters'] {
  const written = (action: ReportAction): Reporter[] =>
    (reporters.get(action) ?? [])
      .filter(({ isConnection }) => isConnection)
      .map(({ connection, holdsProjects, rule, value }) => ({
        connection,
        merges: rule.merges?.(value) ?? false,
        ...(!holdsProjects && { hearsEveryItem: true }),
        options: value as JsonObject,
      }));

  const orFailure = (action: ReportAction) => {
    const isKindOfFailure = action === 'merge-conflict' || action === 'config-error';
    return written(isKindOfFailure && reporters.get(action)?.length === 0 ? 'failure' : action);
  };
  const pairs = REPORT_ACTIONS.map((action) => [action, orFailure(action)]);
  return Object.fromEntries(pairs) as PipelineSpec['reporters'];
}

function messagesOf(settings: PipelineSettings): PipelineSpec['messages'] {
  const message = (kind: keyof PipelineSpec['messages']) =>
    settings[`${kind}-message`].replaceAll('{pipeline.name}', () => settings.name);

  return {
    enqueue: message('enqueue'),
    start: message('start'),
    success: message('success'),
    failure: message('failure'),
    'merge-conflict': message('merge-conflict'),
    'no-jobs': message('no-jobs'),
    dequeue: message('dequeue'),
    footer: message('footer'),
  };
}

function windowOf(settings: PipelineSettings): WindowPolicy {
  return {
    initial: settings.window,
    floor: settings['window-floor'],
    ceiling: settings['window-ceiling'] ?? undefined,
    increase: { type: settings['window-increase-type'], factor: settings['window-increase-factor'] },
    decrease: { type: settings['window-decrease-type'], factor: settings['window-decrease-factor'] },
  };
}

function connectionsOf({ triggers, required, rejected, reporters }: DriverEntries): string[] {
  const all = [triggers, required, rejected, ...reporters.values()].flat();
  return [...new Set(all.filter(({ isConnection }) => isConnection).map(({ connection }) => connection))];
}
