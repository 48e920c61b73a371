/**
 * Tracks the members of the cluster. Every node describes itself each second, and remembers the others' descriptions.
 */
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { LRUCache } from 'lru-cache';
import { POOL } from '../../actors/addresses.ts';
import { pausedExecutorsIn } from '../../actors/pool/view.ts';
import type { Site } from '../../config/site/site.ts';
import { differences, memberSchema, type ClusterMember } from '../../model/site/cluster.ts';
import type { NodeStage } from '../../monitoring/health.ts';
import { FORMAT_VERSION } from '../../transport/codec.ts';
import type { Presence } from '../../transport/presence.ts';
import { outagesOf } from '../connections.ts';
import type { NodeParts } from '../parts.ts';
import type { Role } from '../roles/names.ts';
import { version } from '../version.ts';
import { trackWaits } from './waits.ts';

export const DESCRIBE_INTERVAL_MS = 1000;
const FORGET_AFTER_MS = 5000;

/** An edit of the tenant file is noticed within this time. */
const TENANT_FILE_INTERVAL_MS = 10_000;

export class Members {
  readonly #heard = new Map<string, { member: ClusterMember; atMs: number }>();
  readonly close: () => void;

  constructor(presence: Presence, onMember?: (member: ClusterMember) => void) {
    this.close = presence.listen((description) => {
      const member = memberSchema.parse(description);
      this.#forgetSilent();

      if (member.state === 'stopped') return this.#heard.delete(member.incarnation);
      this.#heard.set(member.incarnation, { member, atMs: performance.now() });
      return onMember?.(member);
    });
  }

  list(): ClusterMember[] {
    this.#forgetSilent();
    return [...this.#heard.values()]
      .map(({ member }) => member)
      .sort((a, b) => a.hostname.localeCompare(b.hostname) || a.node.localeCompare(b.node));
  }

  #forgetSilent(): void {
    for (const [key, { atMs }] of this.#heard)
      if (performance.now() - atMs > FORGET_AFTER_MS) this.#heard.delete(key);
  }
}

export interface Membership {
  readonly members: Members;
  /** Gives the node's name in metrics, which differs from that of every other executor. */
  readonly name: () => string;
  readonly stage: () => NodeStage;
  readonly isExecutorPaused: () => boolean;
  setState(state: NodeStage): void;
}

export function joinCluster(parts: NodeParts, roles: readonly Role[]): Membership {
  const { site, self, transport, runtime, lifetime, log } = parts;
  const constant = {
    ...self,
    hostname: site.executor.hostname ?? hostname(),
    roles: [...roles],
    version: version(),
    format: FORMAT_VERSION,
  };
  let state: NodeStage | 'stopped' = 'starting';
  let settings = digestsOf(site, roles);
  let pausedExecutors: string[] | undefined;
  let name = constant.hostname;
  const waits = trackWaits(parts);
  const describe = (): ClusterMember => ({
    ...constant,
    state,
    settings,
    cells: runtime.cells.sort(),
    pausedExecutors,
    troubles: outagesOf(parts),
    waits: waits.list(),
  });

  const warned = new LRUCache<string, true>({ max: 1000 });
  const members = new Members(transport.presence, (other) => {
    const warning = warningAbout({ ...constant, settings }, other);
    const key = `${other.incarnation} ${warning ?? ''}`;
    if (warning !== undefined && !warned.has(key)) log.warn({ peer: other.node }, warning);
    warned.set(key, true);
  });

  const announce = () => transport.presence.announce(describe());
  const refresh = (): void => {
    const look = runtime.running.get(POOL);
    if (!look) pausedExecutors = undefined;
    void look?.(({ store }) => (pausedExecutors = pausedExecutorsIn(store.storageOf(POOL))));

    waits.refresh();
    name = uniqueName(constant, members.list());
    announce();
  };

  const timers = [
    setInterval(refresh, DESCRIBE_INTERVAL_MS),
    setInterval(() => (settings = digestsOf(site, roles)), TENANT_FILE_INTERVAL_MS),
  ];
  const setState = (next: typeof state): void => {
    state = next;
    announce();
  };

  lifetime.onStop(() => {
    timers.forEach(clearInterval);
    members.close();
    setState('stopped');
  });
  announce();
  return {
    members,
    setState,
    name: () => name,
    stage: () => (state === 'stopped' ? 'stopping' : state),
    isExecutorPaused: () => members.list().some((member) => member.pausedExecutors?.includes(self.node)),
  };
}

/** The first executor on a host takes the host's name, and the others add a part of their id. */
function uniqueName(
  { hostname, node }: Pick<ClusterMember, 'hostname' | 'node'>,
  members: readonly ClusterMember[],
): string {
  const isAhead = (other: ClusterMember) =>
    other.hostname === hostname && other.roles.includes('executor') && other.node < node;
  return members.some(isAhead) ? `${hostname}-${node.slice(0, 8)}` : hostname;
}

function warningAbout(
  self: Pick<ClusterMember, 'node' | 'incarnation' | 'settings'>,
  other: ClusterMember,
): string | undefined {
  if (other.incarnation === self.incarnation) return undefined;
  if (other.node === self.node) {
    return `A node on ${other.hostname} has this node's name, as if its state_dir were a copy. Stop one, and remove its node.json.`;
  }

  const parts = differences(self, other);
  if (parts.length === 0) return undefined;
  return `The node on ${other.hostname} differs from this one in ${parts.join(', ')}. Give every node the same files.`;
}

/** Digests the settings that nodes must agree on. Secrets are left out, since a digest of one could be guessed at. */
function digestsOf(
  { connections, providers, scheduler, web, nats }: Site,
  roles: readonly Role[],
): Record<string, string> {
  const parts = {
    '[connection] sections': connections.map(({ name, driver, hostname }) => [name, driver, hostname]).sort(),
    '[web] root': web.root,
    '[nats] replicas': nats.replicas,
    ...(roles.includes('scheduler') && {
      '[provider] sections': providers.map(({ spec }) => spec),
      '[scheduler] settings': [scheduler.relativePriority, scheduler.defaultAnsibleVersion],
      'the tenant file': contentOf(scheduler.tenantConfig.path),
    }),
  };
  const digest = (value: unknown) => hash('sha256', JSON.stringify([value])).slice(0, 12);
  return Object.fromEntries(Object.entries(parts).map(([name, value]) => [name, digest(value)]));
}

function contentOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
