/** The freezer and the source, on the simulated forge. */
import { isDeepStrictEqual } from 'node:util';
import type { Freeze, FreezerRequest } from '../../model/work/freezer.ts';
import type { Poll, SourceRequest } from '../../model/work/source.ts';
import { projectOf } from '../../model/speculation.ts';
import { createCiWorker } from '../../workers/source/ci.ts';
import type { SimCi } from './ci.ts';
import { planOf, summarize, type SimConfig } from './config.ts';
import { patchesIn, type Forge } from './forge.ts';
import type { Machine } from './machine.ts';

/** The part of the world that these workers use. */
export interface WorkerWorld {
  forge: Forge;
  ci: SimCi;
  config: SimConfig;
  layouts: SimConfig[];
}

/** A patch with the trait `adds:NAME` adds a job to its project, as an edit of its configuration would. */
function jobsAddedBy({ forge }: WorkerWorld, patches: string[]) {
  const added = patches.flatMap((id) => {
    const patch = forge.patches.get(id);
    const names = patch?.traits.flatMap((trait) => /^adds:(.*)/.exec(trait)?.[1] ?? []) ?? [];
    return names.map((name) => [name, { projects: [patch!.change.project] }] as const);
  });
  return Object.fromEntries(added);
}

export function loadOrFreeze(world: WorkerWorld, request: FreezerRequest) {
  if (request.type === 'freeze') return freeze(world, request);

  // Reading some branches finds what has merged. Only a whole load sees what the operator has edited.
  const current = request.since && world.layouts[Number(request.since.layout)]!;
  const base = current ?? world.config;
  const config = { ...base, jobs: { ...base.jobs, ...jobsAddedBy(world, world.forge.merged()) } };
  if (isDeepStrictEqual(config, current)) return { type: 'layout-unchanged' };

  return { type: 'layout-loaded', layout: summarize(String(world.layouts.push(config) - 1), config) };
}

function freeze(world: WorkerWorld, { generation, layout, pipeline, subject, future }: Freeze) {
  const patch = subject.kind === 'change' ? world.forge.patchOf(subject.change) : undefined;
  if (patch?.traits.includes('misconfigured'))
    return { type: 'misconfigured', generation, reason: 'zuul.yaml:1 is wrong.' };
  if (patch?.traits.includes('no-jobs')) return { type: 'frozen', generation, jobs: [] };
  if (patch?.traits.includes('poison')) return { type: 'frozen', generation, jobs: null };

  const added = jobsAddedBy(
    world,
    future.flatMap(({ commit }) => patchesIn(commit)),
  );
  const jobs = planOf(
    { ...world.layouts[Number(layout)]!.jobs, ...added },
    pipeline,
    projectOf(subject).project,
  );
  return { type: 'frozen', generation, jobs };
}

export function sourceWorker({ forge, ci }: WorkerWorld, machine: Machine, connection: string) {
  const ciWorker = createCiWorker(ci.source);

  async function poll({ patch, isUrgent }: Poll, signal: AbortSignal) {
    // The position has one key, and each patch sets it.
    const cursor = Number(patch[0]?.[1] ?? 0);
    const news = () => forge.notices.slice(cursor).filter((notice) => notice.connection === connection);

    while (news().length === 0 && !isUrgent) {
      // A request can arrive after its node has begun to stop.
      signal.throwIfAborted();
      await new Promise<void>((resolve) => {
        const wake = () => forge.onNews.delete(wake) && machine.receive(resolve);
        forge.onNews.add(wake);
        signal.addEventListener('abort', wake, { once: true });
      });
      signal.throwIfAborted();
    }

    const withNewStatus = news().flatMap((notice) => (notice.kind === 'status' ? notice.commit : []));
    const notices = news().filter(({ kind }) => kind !== 'status');
    return { type: 'polled', notices, withNewStatus, patch: [['cursor', String(forge.notices.length)]] };
  }

  return (request: SourceRequest, { signal, log }) => {
    switch (request.type) {
      case 'poll':
        return poll(request, signal);
      case 'read-change': {
        const change = [...forge.changes.values()].find(({ number }) => number === request.change.number)!;
        return { type: 'change-read', change: forge.describe(change), stamp: request.stamp };
      }
      case 'look-up': {
        const named = request.targets
          .flatMap((name) => forge.changes.get(name) ?? [])
          .map((one) => forge.describe(one));
        return {
          type: 'looked-up',
          changes: named.filter((one) => one.connection === connection),
          stamp: request.stamp,
        };
      }
      case 'read-tip':
        return {
          type: 'tip-read',
          ticket: request.ticket,
          commit: forge.tip(request.branch.project, request.branch.branch),
        };
      case 'land':
        return { type: 'landed', item: request.item, landing: forge.land(request) };
      case 'report':
        forge.report(request);
        return { type: 'reported', item: request.item };
      default:
        return ciWorker(request, log);
    }
  };
}
