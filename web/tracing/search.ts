/** Finds the events that have to do with a change or a build. */
import type { BuildsetRecord, HistoryReader, RefRecord } from '../../model/builds/history.ts';
import { asSubject } from '../../model/speculation.ts';
import type { TenantStatus } from '../../model/status.ts';
import type { TraceRecord } from '../../runtime/envelope.ts';
import type { EventJson } from '../api/shapes/tracing.ts';
import { refsOf } from '../live-rows.ts';
import { itemsOf } from '../status-cache.ts';
import { matchesId } from './names.ts';
import { belongsToTenant, forgeEventIn, type Viewer } from './visibility.ts';

const BUILDSETS_SEARCHED = 200;

type RefName = Pick<RefRecord, 'project' | 'label' | 'change'>;

export interface FoundEvent extends EventJson {
  readonly refs: readonly RefName[];
  readonly builds?: readonly (string | undefined)[];
}

export interface SearchSources {
  readonly viewer: Viewer;
  readonly status: TenantStatus | undefined;
  readonly latest: readonly TraceRecord[];
  readonly history: HistoryReader;
}

export type EventQuery = Partial<Record<'event' | 'change' | 'build', string>>;

export async function searchEvents(sources: SearchSources, query: EventQuery): Promise<FoundEvent[]> {
  if (query.event !== undefined) return eventsWithId(sources, query.event);
  if (query.build !== undefined) return eventsOfBuild(sources, query.build);
  return query.change === undefined ? recentEvents(sources) : eventsOfChange(sources, query.change);
}

/** Lists the events that the latest traces and the status mention, newest first. */
function recentEvents(sources: SearchSources): FoundEvent[] {
  return mergeByEvent([...inTraces(sources), ...inStatus(sources.status)]);
}

/** Finds the events of a change, which is given by its number or name, with or without `PROJECT#` before it. */
async function eventsOfChange(sources: SearchSources, search: string): Promise<FoundEvent[]> {
  const [, project, name = ''] = /^(?:([^#]+)#)?(.*?)(?:,\w+)?$/s.exec(search.trim()) ?? [];
  const isWanted = (ref: RefName) =>
    (project ?? ref.project) === ref.project &&
    (String(ref.change) === name || ref.label.endsWith(`#${name}`));

  const filter = {
    project: project === undefined ? [] : [project],
    change: /^\d{1,15}$/.test(name) ? [Number(name)] : [],
  };
  const buildsets = await sources.history
    .buildsets({ tenant: sources.viewer.tenant, ...filter, limit: BUILDSETS_SEARCHED })
    .catch(() => []);
  const past = buildsets.map(eventOfBuildset);

  return mergeByEvent([...recentEvents(sources), ...past].filter(({ refs }) => refs.some(isWanted)));
}

async function eventsWithId(sources: SearchSources, id: string): Promise<FoundEvent[]> {
  const recent = recentEvents(sources).filter(({ event }) => matchesId(event, id));
  if (recent.length > 0) return recent;

  const buildsets = await sources.history.buildsets({ tenant: sources.viewer.tenant, event: [id], limit: 1 });
  return buildsets.map(eventOfBuildset);
}

async function eventsOfBuild(sources: SearchSources, uuid: string): Promise<FoundEvent[]> {
  const { viewer, status, history } = sources;
  const live = inStatus(status).filter(({ builds }) => builds?.some((build) => matchesId(build, uuid)));
  if (live.length > 0) return live;

  const builds = await history.builds({ tenant: viewer.tenant, uuid: [uuid], limit: 1 });
  return builds.map(({ buildset }) => eventOfBuildset(buildset));
}

function inStatus(status: TenantStatus | undefined): FoundEvent[] {
  return (status?.pipelines ?? []).flatMap((pipeline) => [
    ...[...itemsOf({ pipelines: [pipeline] }), ...pipeline.recent].map((item) => ({
      ...foundEvent(item.event, item.enqueuedAtMs, pipeline.name, refsOf(item)),
      builds: item.jobs.map(({ uuid }) => uuid),
    })),
    ...(pipeline.keptOut ?? []).map(({ event, atMs, change }) =>
      foundEvent(event, atMs, `kept out of ${pipeline.name}`, refsOf({ subject: asSubject(change) })),
    ),
  ]);
}

function inTraces({ viewer, latest }: SearchSources): FoundEvent[] {
  return latest.flatMap((record): FoundEvent[] => {
    const { event = '', timeMs, type, cause } = record;
    if (type === 'command' && cause === undefined && belongsToTenant(viewer, record))
      return [{ event, time: timeMs, about: "An operator's command", refs: [] }];

    const notice = forgeEventIn(record);
    if (!notice || !belongsToTenant(viewer, record)) return [];

    const { project, number: change, ref = `#${change ?? ''}` } = notice;
    const label = notice.change?.label ?? `${project} ${ref}`;
    return [foundEvent(event, timeMs, notice.type, [{ project, change, label }])];
  });
}

function eventOfBuildset({ event, enqueuedAtMs, pipeline, refs }: BuildsetRecord): FoundEvent {
  return foundEvent(event, enqueuedAtMs, pipeline, refs);
}

function foundEvent(event: string, time: number, what: string, refs: readonly RefName[]): FoundEvent {
  return { event, time, about: `${refs.map(({ label }) => label).join(', ')}: ${what}`, refs };
}

/** Merges the entries of each event. The first entry gives the description, and all of them give the refs. */
function mergeByEvent(all: readonly FoundEvent[]): FoundEvent[] {
  const byEvent = new Map<string, FoundEvent>();
  for (const each of all) {
    const first = byEvent.get(each.event);
    byEvent.set(each.event, first ? { ...first, refs: [...first.refs, ...each.refs] } : each);
  }
  return [...byEvent.values()].sort((a, b) => b.time - a.time);
}
