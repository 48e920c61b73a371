/** Translates a v2 pipeline. Most of its keys are the same as those of a modern pipeline. */
import { omitUndefined } from '../collections.ts';
import type { Vocabulary } from '../items/driver-entries.ts';
import { REPORT_ACTIONS } from '../items/pipeline-schema.ts';
import { warning, type Finding } from '../problem.ts';
import type { V2Site } from '../site/site.ts';
import { isList, isMapping, type Mapping, type Path, type YamlValue } from '../yaml/values.ts';
import type { ModernItem } from './item.ts';
import type { V2Pipeline } from './schema.ts';

const RENAMED_KEYS = new Map([
  ['merge-failure', 'merge-conflict'],
  ['merge-failure-message', 'merge-conflict-message'],
]);

/** These keys occur within triggers and requirements. */
const RENAMED_FILTER_KEYS = new Map([
  ['email-filter', 'email'],
  ['email_filter', 'email'],
  ['comment_filter', 'comment'],
  ['username_filter', 'username'],
]);

interface Scope {
  readonly source: string;
  readonly site: V2Site;
  readonly vocabulary: Vocabulary;
  readonly findings: Finding[];
}

export function translatePipeline(pipeline: V2Pipeline, at: Path, scope: Scope): ModernItem {
  const { name, manager, source, trigger, require, reject, ...rest } = pipeline;
  const { statusUrl, reportsTimes, namesJobs } = scope.site;
  const ofSource = (filter: YamlValue | undefined) =>
    filter ? { [scope.source]: renameFilterKeys(filter) } : undefined;

  const others = Object.entries(rest).map(([written, value]) => {
    const key = RENAMED_KEYS.get(written) ?? written;
    const isReporter = REPORT_ACTIONS.some((action) => action === key) && isMapping(value);
    return [key, isReporter ? reportersOf(value, [...at, written], scope) : (value ?? undefined)] as const;
  });

  const settings = omitUndefined({
    manager: manager === 'DependentPipelineManager' ? 'dependent' : 'independent',
    trigger: triggersOf(trigger, scope),
    require: ofSource(require),
    reject: ofSource(reject),
    'start-message': statusUrl && `Starting {pipeline.name} jobs.\n${statusUrl}`,
    ...Object.fromEntries(others),
    'v2-report': { 'job-names': namesJobs, times: reportsTimes },
  });
  return { kind: 'pipeline', name, settings, at };
}

function renameFilterKeys(value: YamlValue): YamlValue {
  if (isList(value)) return value.map(renameFilterKeys);
  if (!isMapping(value)) return value;

  const keyOf = (key: string) => RENAMED_FILTER_KEYS.get(key) ?? key;
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [keyOf(key), renameFilterKeys(member)]),
  );
}

function mapEntries(written: YamlValue, change: (entry: Mapping) => Mapping): YamlValue {
  if (isList(written)) return written.map((entry) => mapEntries(entry, change));
  return isMapping(written) ? change(written) : written;
}

function triggersOf(triggers: Mapping, { vocabulary }: Scope): Mapping {
  const modern = (name: string) => (entry: Mapping) => {
    // v2 runs a timer's jobs once for each project.
    if (name === 'timer') return { ...entry, 'default-branch-only': true };
    if (!isConnection(name, vocabulary)) return entry;

    const { 'require-approval': required, 'reject-approval': rejected, ...rest } = entry;
    const ofVotes = (approval: YamlValue | undefined) => (approval ? { approval } : undefined);
    return { ...rest, ...omitUndefined({ require: ofVotes(required), reject: ofVotes(rejected) }) };
  };
  const translate = (name: string, written: YamlValue) => mapEntries(renameFilterKeys(written), modern(name));
  return Object.fromEntries(
    Object.entries(triggers).map(([name, written]) => [name, translate(name, written)]),
  );
}

function isConnection(name: string, { connections }: Vocabulary): boolean {
  return connections.some((connection) => connection.name === name);
}

function reportersOf(reporters: Mapping, at: Path, { vocabulary, findings }: Scope): Mapping {
  const kept = Object.entries(reporters).filter(([name, options]) => {
    const isSql = !isConnection(name, vocabulary) && isMapping(options) && 'score' in options;
    const message = `The SQL reporter "${name}" is left out. Sluice keeps history by itself.`;
    if (isSql) findings.push(warning([...at, name], message));
    return !isSql;
  });

  // `force-message` is dropped, because Sluice always posts a report on a closed change, without its votes.
  const withoutForce = ({ 'force-message': force, ...options }: Mapping) => options;
  return Object.fromEntries(kept.map(([name, options]) => [name, mapEntries(options, withoutForce)]));
}
