import type { TenantView } from '../../actors/tenant/actor.ts';
import type { ClusterMember } from '../../model/site/cluster.ts';
import type { SiteView, TenantStatus } from '../../model/status.ts';
import { COMMITTING } from '../../runtime/cell/cell.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import type { Members } from './members.ts';
import { waitsOfTenant } from './tenant-waits.ts';
import { askPipeline, askRoster, askTenant } from './views.ts';

/** A tenant that `sluice reconfigure` has added or removed is seen within this time. */
const ROSTER_INTERVAL_MS = 1000;

/** Reads the site's status through NATS, so that it works on any node. */
export class NatsSiteView implements SiteView {
  readonly #transport: NatsTransport;
  readonly #members: Members;
  readonly #onRoster: (() => void)[] = [];
  readonly #bootCommand: string | undefined;
  /** The tenants that this node has started and not yet seen ready. */
  readonly #booting: Set<string>;
  /** The tenants that have answered this node's boot command. */
  readonly #answered = new Set<string>();
  readonly #refresh: NodeJS.Timeout;
  #tenants: readonly string[];
  #hasSeenOwnRoster = false;

  /** `bootCommand` is the id of the command that loads the tenants. A node that joins a running site sends none. */
  constructor(
    transport: NatsTransport,
    members: Members,
    tenants: readonly string[] = [],
    bootCommand?: string,
  ) {
    this.#transport = transport;
    this.#members = members;
    this.#tenants = tenants;
    this.#booting = new Set(bootCommand === undefined ? [] : tenants);
    this.#bootCommand = bootCommand;
    this.#refresh = setInterval(() => void this.#readRoster(), ROSTER_INTERVAL_MS);
  }

  /** Calls the function once for each tenant that the site has, or comes to have. */
  forEachTenant(onTenant: (tenant: string) => void): void {
    const announced = new Set<string>();
    const announceNew = (): void => {
      for (const tenant of this.#tenants.filter((name) => !announced.has(name))) onTenant(tenant);
      for (const tenant of this.#tenants) announced.add(tenant);
    };
    this.#onRoster.push(announceNew);
    announceNew();
  }

  members(): ClusterMember[] {
    return this.#members.list();
  }

  get tenants(): readonly string[] {
    return this.#tenants;
  }

  async status(name: string): Promise<TenantStatus | undefined> {
    if (!this.#tenants.includes(name)) return undefined;

    const { views } = this.#transport;
    const tenant = await askTenant(views, name);
    const byConnection = new Map(
      this.members().flatMap(({ troubles }) => troubles.map((each) => [each.connection, each] as const)),
    );
    const troubles = [...byConnection.values()];

    const asked = await Promise.allSettled(
      tenant.pipelines.map((pipeline) => askPipeline(views, name, pipeline)),
    );

    // A pipeline that is new or changing its owner is missing for a moment, which must not hide the others.
    const pipelines = asked.flatMap((answer) => (answer.status === 'fulfilled' ? (answer.value ?? []) : []));
    const ready = this.#isLoaded(name, tenant) && pipelines.length === tenant.pipelines.length;
    const waits = await waitsOfTenant(views, name, this.members());
    const { loadError, problems, projectCount, semaphores } = tenant;
    return { name, ready, loadError, problems, projectCount, semaphores, troubles, waits, pipelines };
  }

  async isReady(): Promise<boolean> {
    if (!this.#transport.isConnected() || !(await this.#readRoster())) return false;

    const states = await Promise.all(this.#tenants.map((name) => this.#stateOf(name)));
    return !states.includes('starting') && (states.length === 0 || states.includes('serving'));
  }

  close(): void {
    clearInterval(this.#refresh);
  }

  /** A tenant's whole status is costly, so it is asked for only until the node has seen how its start ends. */
  async #stateOf(name: string): Promise<'starting' | 'serving' | 'failing'> {
    if (!this.#booting.has(name)) {
      const tenant = await askTenant(this.#transport.views, name).catch(() => undefined);
      return tenant?.loaded ? 'serving' : 'failing';
    }

    const status = await this.status(name).catch(() => undefined);
    if (status?.ready) this.#booting.delete(name);
    if (status?.ready) return 'serving';
    return status?.loadError !== undefined || this.#hasDamagedCell(name) ? 'failing' : 'starting';
  }

  #hasDamagedCell(tenant: string): boolean {
    return this.members().some(({ waits = [] }) =>
      waits.some((wait) => wait.tenant === tenant && wait.what.startsWith(COMMITTING)),
    );
  }

  #isLoaded(name: string, { loaded, receipts }: TenantView): boolean {
    if (receipts.some(({ command }) => command === this.#bootCommand)) this.#answered.add(name);
    return loaded && (!this.#booting.has(name) || this.#answered.has(name));
  }

  async #readRoster(): Promise<boolean> {
    const roster = await askRoster(this.#transport.views).catch(() => undefined);
    if (!roster) return false;

    // Until the site has taken this node's roster, it shows the roster of the previous run.
    this.#hasSeenOwnRoster ||= [...this.#booting].every((name) => roster.tenants.includes(name));
    if (this.#hasSeenOwnRoster) this.#tenants = roster.tenants;
    for (const onRoster of this.#onRoster) onRoster();
    return this.#hasSeenOwnRoster;
  }
}
