import { POOL, SITE, tenantAt } from '../../actors/addresses.ts';
import type { ExternalSettings } from '../../backends/external/settings.ts';
import type { ExecutorOffer } from '../../model/builds/resources.ts';
import type { Command, Receipt } from '../../model/command.ts';
import type { ProviderSpec } from '../../model/node.ts';
import type { Report } from '../../model/work/source.ts';
import type { Address, Message } from '../../runtime/address.ts';
import { Broker } from './broker.ts';
import { SimCi, withoutIds, type CiSetup } from './ci.ts';
import { Cloud } from './cloud.ts';
import { Clock } from './clock.ts';
import { DEFAULT_CONFIG, type SimConfig } from './config.ts';
import { refName, type SimBuild } from './executor.ts';
import { Forge } from './forge.ts';
import { CALM, type Machine, type Weather } from './machine.ts';
import { SimNode } from './node.ts';
import { Promises } from './checks/promises.ts';
import { Random } from './random.ts';

export interface Setup extends Partial<SimConfig> {
  /** Other configurations, each as its differences from the first, that `edit NAME` changes to. */
  edits?: Record<string, Partial<SimConfig>>;
  nodes?: string[];
  /** For each node. */
  slots?: number;
  /** What the executors offer, by node. With this, the transcript says where each build starts. */
  offers?: Record<string, ExecutorOffer>;
  relativePriority?: boolean;
  providers?: ProviderSpec[];
  /** Whether each change must be read from the forge after its event. */
  remoteForge?: boolean;
  ci?: CiSetup;
  /** The site file's `[external]`. */
  external?: Partial<ExternalSettings>;
}

/** A whole site: its nodes, its broker, its forge, and the transcript of what happens there. */
export class World {
  readonly random: Random;
  readonly clock = new Clock(() => this.promises.check());
  readonly weather: Weather = { ...CALM };
  readonly broker: Broker;
  readonly forge = new Forge();
  readonly cloud = new Cloud(this);
  readonly ci: SimCi;
  readonly external: Setup['external'];
  readonly promises: Promises;
  readonly nodes = new Map<string, SimNode>();
  readonly builds: SimBuild[] = [];
  readonly transcript: string[] = [];

  readonly setup: Setup;
  readonly slots: number;
  readonly offers: Setup['offers'];
  readonly connections: string[];
  /** What a whole load would find. */
  config: SimConfig;
  /** Every layout that was loaded. Its index is its id. */
  readonly layouts: SimConfig[] = [];

  /** By type of request: those that wait to be released, and those that fail. */
  readonly held = new Map<string, (() => void)[]>();
  /** Each is a kind of actor and a type of message. The next such message makes its handler throw. */
  readonly traps = new Set<string>();
  /** Puts the last backup back. */
  restoreBackup?: () => void;
  readonly broken = new Map<string, () => Error>();

  /** The commands of the last reconfiguration, one for each tenant. */
  #reconfigurations: string[] = [];

  constructor(setup: Setup, seed = 0) {
    const {
      edits,
      nodes = ['n1'],
      slots = 100,
      offers,
      relativePriority = false,
      providers,
      remoteForge = false,
      ci,
      external,
      ...config
    } = setup;
    this.random = new Random(seed);
    this.broker = new Broker(this);
    this.setup = setup;
    this.slots = slots;
    this.offers = offers;
    this.ci = new SimCi(this, ci);
    this.external = external;
    this.config = { ...DEFAULT_CONFIG, ...config };
    this.connections = 'far' in this.config.projects ? ['forge', 'other'] : ['forge'];
    this.promises = new Promises(this);

    this.forge.describes = !remoteForge;
    this.ci.onPush = (_project, commit) => this.promises.pushed(commit);
    this.forge.onReport = (report) => this.#report(report);
    this.forge.onLanding = (request) => {
      this.observe(`merge ${this.forge.patchOf(request.change).id}`);
      this.promises.landing(request);
    };

    this.reconfigure();
    this.post(POOL, { type: 'configure-pool', relativePriority, providers });
    for (const name of nodes) this.startNode(name);
  }

  observe(line: string): void {
    this.transcript.push(withoutIds(line));
  }

  startNode(name: string, skewMs = 0): void {
    this.nodes.set(name, new SimNode(this, name, skewMs));
  }

  startBuild(build: SimBuild): void {
    const { variables = {}, artifacts = [] } = build.request.inherited ?? {};
    const { nodeset } = build.request;
    const parts = [
      `start ${build.name}`,
      build.ahead.length > 0 && `on ${build.ahead.join(' ')}`,
      this.offers && `by ${build.request.executor.node}`,
      nodeset && `at ${nodeset.nodes.map(({ access }) => access.host).join(' ')}`,
      Object.keys(variables).length > 0 && `with ${JSON.stringify(variables)}`,
      artifacts.length > 0 && `with the artifacts ${artifacts.map(({ name }) => name).join(' ')}`,
    ];
    this.builds.push(build);
    this.observe(parts.filter(Boolean).join(' '));
    this.promises.buildStarted(build);
    this.cloud.check(build);
  }

  /** Those that a step of the script can act on. */
  runningBuilds(): SimBuild[] {
    return this.builds.filter(({ state, machine }) => state !== 'ended' && machine.state === 'running');
  }

  post<M extends Message>(to: Address<M>, message: NoInfer<M>): void {
    this.broker.publish(to, {
      kind: 'unique',
      envelope: { id: this.random.id(), from: 'operator', to, message },
    });
  }

  command(tenant: string, command: Command): string {
    const id = this.random.id();
    this.promises.commands.add(id);
    this.post(tenantAt(tenant), { type: 'command', id, command });
    return id;
  }

  reconfigure(): string[] {
    const { tenants } = this.config;
    this.#reconfigurations = tenants.map((tenant) => this.command(tenant, { type: 'reconfigure' }));
    this.post(SITE, { type: 'roster', roster: { tenants, connections: this.connections } });
    return this.#reconfigurations;
  }

  /** Whether every tenant has confirmed the last reconfiguration. Until then, an event may overtake it. */
  isReconfigured(): boolean {
    const receipts = this.broker
      .stores()
      .flatMap((store) => store.dump())
      .flatMap(([, table, , value]) => (table === 'receipts' ? [value as Receipt] : []));
    return this.#reconfigurations.every((id) => receipts.some(({ command, ok }) => ok && command === id));
  }

  /** Lets a worker go on with a request or an answer, unless the script holds or breaks that type. */
  async admit(type: string, machine: Machine): Promise<void> {
    const held = this.held.get(type);
    if (held) await new Promise<void>((release) => held.push(release));
    if (held || this.weather.stalls > 0) await machine.delay();
    if (this.broken.has(type)) throw this.broken.get(type)!();
  }

  #report(report: Report): void {
    const { subject, text, options } = report;
    const name = subject.kind === 'change' ? this.forge.patchOf(subject.change).id : refName(subject.update);
    const line = text.replaceAll(/\n+(- |\s+)?/g, ' ').replaceAll(/\b[0-9a-f]{32}\b/g, 'ID');
    this.observe(`report ${name}${options.action === 'disabled' ? ' to disabled' : ''}: ${line}`);
    this.promises.reported(name, report);
  }
}
