/** Reads a node's gauges. A node reports only itself and the cells that it owns, so each gauge has one sender. */
import { mergerQueue, SITE } from '../../actors/addresses.ts';
import type { RunningBackend } from '../../backends/backend.ts';
import type { Gauges, Occurrence } from '../../model/facts.ts';
import type { SiteView } from '../../model/status.ts';
import type { GaugeReadings, MonitoredNode } from '../../monitoring/monitor.ts';
import { kindOf, type Message } from '../../runtime/address.ts';
import { gaugesOf, type InspectedCell } from '../../runtime/cell/inspection.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { within } from '../../runtime/within.ts';
import { encode } from '../../transport/codec.ts';
import { readUsage } from '../../workers/executor/overload.ts';
import type { NodeParts } from '../parts.ts';
import type { RunningExecutor } from '../roles/executor.ts';
import type { Role } from '../roles/names.ts';
import type { Membership } from '../status/members.ts';
import { version } from '../version.ts';

/** A cell that takes longer to answer, as while NATS is away, is left out of the reading. */
const ANSWER_WITHIN_MS = 2000;

export interface MonitoredParts {
  readonly roles: readonly Role[];
  readonly membership: Membership;
  readonly view: SiteView | undefined;
  readonly executor: RunningExecutor | undefined;
  readonly backends: readonly RunningBackend[];
}

export function monitoredNode(parts: NodeParts, watched: MonitoredParts): MonitoredNode {
  const { runtime, monitor } = parts;
  const roles = watched.roles.map((role): Gauges => ({ type: 'role-level', role, version: version() }));

  async function read(): Promise<GaugeReadings> {
    const [cells, mergers] = await Promise.all([
      inspectCells(runtime, (inspected): Message[] => gaugesOf(inspected, Date.now())),
      runtime.running.has(SITE) ? within(mergerGauges(parts, watched), ANSWER_WITHIN_MS) : undefined,
    ]);
    if (mergers) cells.get(SITE)?.push(mergers);
    const own = [...roles, ...ownGauges(parts, watched)];
    return cells.set('', [...own, ...watched.backends.flatMap((backend) => backend.gauges())]);
  }

  // Scrapes that come together share one reading.
  let reading: Promise<GaugeReadings> | undefined;

  return {
    name: watched.membership.name,
    gauges: () => (reading ??= read().finally(() => (reading = undefined))),

    async emitStateSizes() {
      const weighed = await inspectCells(runtime, stateSizeOf);
      for (const [cell, fact] of weighed) monitor.observe(fact, { cell });
    },
  };
}

/** Inspects each running cell. A cell that answers late, or gives `undefined`, is left out of the result. */
export async function inspectCells<Result>(
  runtime: Runtime,
  see: (inspected: InspectedCell) => Result | undefined,
): Promise<Map<string, Result>> {
  const looks = [...runtime.running].map(async ([cell, look]) => {
    const seen = await within(look(see), ANSWER_WITHIN_MS);
    return seen === undefined ? [] : [[cell, seen] as const];
  });
  return new Map((await Promise.all(looks)).flat());
}

function stateSizeOf({ cell, store }: InspectedCell): Occurrence | undefined {
  if (!['pipeline', 'connection'].includes(kindOf(cell))) return undefined;
  return { type: 'state-weighed', bytes: encode(store.dump()).length };
}

async function mergerGauges(
  { transport }: NodeParts,
  { view, membership }: MonitoredParts,
): Promise<Gauges | undefined> {
  const asked = (view?.tenants ?? []).map((tenant) => transport.depthOf(mergerQueue(tenant)));
  const depths = await Promise.all(asked).catch(() => undefined);
  if (!depths) return undefined;

  const sumOf = (what: 'running' | 'queued') => depths.reduce((sum, depth) => sum + depth[what], 0);
  const online = membership.members.list().filter(({ roles }) => roles.includes('merger')).length;
  return { type: 'merger-level', online, running: sumOf('running'), queued: sumOf('queued') };
}

function ownGauges(
  { site, transport, remote }: NodeParts,
  { membership, executor }: MonitoredParts,
): Gauges[] {
  const gauges: Gauges[] = [{ type: 'node-level', isConnected: transport.isConnected() }];

  for (const { name } of site.connections)
    gauges.push({ type: 'forge-level', connection: name, isUp: remote.get(name)?.outage?.() === undefined });
  if (!executor) return gauges;

  const stages = executor.stages();
  const countOf = (wanted: string) => stages.filter((stage) => stage === wanted).length;
  const builds = { running: stages.length, starting: countOf('starting'), paused: countOf('paused') };
  const isPaused = membership.isExecutorPaused() || membership.stage() === 'draining';
  return [...gauges, { type: 'executor-level', ...builds, isPaused, ...readUsage(site.scheduler.stateDir) }];
}
