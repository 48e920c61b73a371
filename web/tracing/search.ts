/** Finds the events that have to do with a change or a build. */
import type { BuildsetRecord, HistoryReader, RefRecord } from '../../model/builds/history.ts';
import { asSubject } from '../../model/speculation.ts';
import type { TenantStatus } from '../../model/status.ts';
import type { TraceRecord } from '../../runtime/envelope.ts';
import type { EventJson } from '../api/shapes/tracing.ts';
import { refsOf } from '../live-rows.ts';
import { itemsOf } from '../status-cache.ts';
import { isIdMeant } from './names.ts';
import { forgeEventIn, isOwn, type Sight } from './visibility.ts';

const BUILDSETS_SEARCHED = 200;

type Named = Pick<RefRecord, 'project' | 'label' | 'change'>;

export interface Found extends EventJson {
  readonly refs: readonly Named[];
  readonly builds?: readonly (string | undefined)[];
}

export interface Sources {
  readonly sight: Sight;
  readonly status: TenantStatus | undefined;
  readonly latest: readonly TraceRecord[];
  readonly history: HistoryReader;
}

/** Newest first. */
export function recentEvents(sources: Sources): Found[] {
  return distinct([...inTraces(sources), ...inStatus(sources.status)]);
}

/** A change is named by its number, its name, or `PROJECT#` and either. */
export async function eventsOfChange(sources: Sources, written: string): Promise<Found[]> {
  const [, project, name = ''] = /^(?:([^#]+)#)?(.*?)(?:,\w+)?$/s.exec(written.trim()) ?? [];
  const isMeant = (ref: Named) =>
    (project ?? ref.project) === ref.project &&
    (String(ref.change) === name || ref.label.endsWith(`#${name}`));

  const filter = {
    project: project === undefined ? [] : [project],
    change: /^\d{1,15}$/.test(name) ? [Number(name)] : [],
  };
  const buildsets = await sources.history
    .buildsets({ tenant: sources.sight.tenant, ...filter, limit: BUILDSETS_SEARCHED })
    .catch(() => []);
  const past = buildsets.map(foundIn);

  return distinct([...recentEvents(sources), ...past].filter(({ refs }) => refs.some(isMeant)));
}

export async function eventsWithId(sources: Sources, id: string): Promise<Found[]> {
  const recent = recentEvents(sources).filter(({ event }) => isIdMeant(event, id));
  if (recent.length > 0) return recent;

  const buildsets = await sources.history.buildsets({ tenant: sources.sight.tenant, event: [id], limit: 1 });
  return buildsets.map(foundIn);
}

export async function eventsOfBuild({ sight, status, history }: Sources, uuid: string): Promise<Found[]> {
  const live = inStatus(status).filter(({ builds }) => builds?.some((build) => isIdMeant(build, uuid)));
  if (live.length > 0) return live;

  const builds = await history.builds({ tenant: sight.tenant, uuid: [uuid], limit: 1 });
  return builds.map(({ buildset }) => foundIn(buildset));
}

function inStatus(status: TenantStatus | undefined): Found[] {
  return (status?.pipelines ?? []).flatMap((pipeline) => [
    ...[...itemsOf({ pipelines: [pipeline] }), ...pipeline.recent].map((item) => ({
      ...found(item.event, item.enqueuedAtMs, pipeline.name, refsOf(item)),
      builds: item.jobs.map(({ uuid }) => uuid),
    })),
    ...(pipeline.keptOut ?? []).map(({ event, atMs, change }) =>
      found(event, atMs, `kept out of ${pipeline.name}`, refsOf({ subject: asSubject(change) })),
    ),
  ]);
}

function inTraces({ sight, latest }: Sources): Found[] {
  return latest.flatMap((record): Found[] => {
    const { event = '', timeMs, type, cause } = record;
    if (type === 'command' && cause === undefined && isOwn(sight, record))
      return [{ event, time: timeMs, about: "An operator's command", refs: [] }];

    const notice = forgeEventIn(record);
    if (!notice || !isOwn(sight, record)) return [];

    const { project, number: change, ref = `#${change ?? ''}` } = notice;
    return [
      found(event, timeMs, notice.type, [
        { project, change, label: notice.change?.label ?? `${project} ${ref}` },
      ]),
    ];
  });
}

function foundIn({ event, enqueuedAtMs, pipeline, refs }: BuildsetRecord): Found {
  return found(event, enqueuedAtMs, pipeline, refs);
}

function found(event: string, time: number, what: string, refs: readonly Named[]): Found {
  return { event, time, about: `${refs.map(({ label }) => label).join(', ')}: ${what}`, refs };
}

/** The first to name an event describes it, with the changes that all of them name. */
function distinct(all: readonly Found[]): Found[] {
  const byEvent = new Map<string, Found>();
  for (const each of all) {
    const first = byEvent.get(each.event);
    byEvent.set(each.event, first ? { ...first, refs: [...first.refs, ...each.refs] } : each);
  }
  return [...byEvent.values()].sort((a, b) => b.time - a.time);
}
