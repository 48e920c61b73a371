import { pino, type Logger } from 'pino';
import {
  executorQueue,
  freezerQueue,
  mergerQueue,
  POOL,
  PROVIDER,
  sourceQueue,
} from '../../actors/addresses.ts';
import { REGISTRY } from '../../backends/external/messages.ts';
import { DEFAULT_SETTINGS, type ExternalSettings } from '../../backends/external/settings.ts';
import { GEARMAN, LAUNCHER } from '../../backends/gearman/messages.ts';
import { behaviors } from '../../node/behaviors.ts';
import { HEARTBEAT_INTERVAL_MS } from '../../actors/pool/messages.ts';
import { isRetried } from '../../actors/retry-rules.ts';
import type { ExecutorOffer } from '../../model/builds/resources.ts';
import { RetryPolicy } from '../../model/faults/retry-policy.ts';
import type { Behavior } from '../../runtime/actor.ts';
import type { Message } from '../../runtime/address.ts';
import { Runtime } from '../../runtime/runtime.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import type { Broker } from './broker.ts';
import type { Cloud } from './cloud.ts';
import { executorWorker, type ExecutorWorld } from './executor.ts';
import { SimLauncher } from './gearman.ts';
import { Machine, type Nature } from './machine.ts';
import { merge } from './merger.ts';
import { loadOrFreeze, sourceWorker, type WorkerWorld } from './workers.ts';
import { TRAPPED } from './checks/promises.ts';

/** The part of the world that a node uses. */
interface NodeWorld extends Nature, ExecutorWorld, WorkerWorld {
  broker: Broker;
  cloud: Cloud;
  connections: string[];
  slots: number;
  offers?: Record<string, ExecutorOffer>;
  external?: Partial<ExternalSettings>;
  traps: Set<string>;
  log?: Logger;
  admit(type: string, machine: Machine): Promise<void>;
}

/** Low, so that every run takes snapshots. */
const SNAPSHOT_ROWS = 150;

const log = pino({ level: 'silent' });

function withTraps(behavior: Behavior, { traps }: NodeWorld): Behavior {
  return {
    ...behavior,
    receive(state, message, context) {
      behavior.receive(state, message, context);
      if (traps.delete(`${behavior.kind} ${message.type}`)) throw new Error(TRAPPED);
    },
  };
}

function simulatedWorkers(world: NodeWorld) {
  return (work, machine: Machine): void => {
    // A scenario may replace its tenant with one named `other`.
    for (const tenant of new Set([...world.config.tenants, 'other'])) {
      work(mergerQueue(tenant), (request) => merge(world.forge, request as never));
      work(freezerQueue(tenant), (request) => loadOrFreeze(world, request as never));
    }
    work(PROVIDER, (request) => world.cloud.perform(request as never));
    work(executorQueue(machine.node), executorWorker(world, machine));
    for (const connection of world.connections) {
      const source = sourceWorker(world, machine, connection);
      work(sourceQueue(connection), source);
    }
  };
}

/** The real runtime and the real actors, with simulated workers unless it is equipped with others. */
export class SimNode {
  readonly machine: Machine;
  /** It has one while it owns the cell `gearman`. */
  launcher?: SimLauncher;
  readonly #runtime: Runtime;
  readonly #self;
  readonly #slots: number;
  readonly #offer?: ExecutorOffer;
  #cancelBeat = () => {};

  constructor(world: NodeWorld, name: string, skewMs: number, equip = simulatedWorkers(world)) {
    const machine = (this.machine = new Machine(name, world, skewMs));
    const self = (this.#self = { node: name, incarnation: machine.incarnation });
    const transport = world.broker.transportFor(machine);
    const runtime = (this.#runtime = new Runtime({
      self,
      transport,
      log: world.log ?? log,
      platform: machine.platform,
      snapshotRows: SNAPSHOT_ROWS,
      retryRules: { policy: new RetryPolicy(), covers: isRetried },
    }));

    const work = <R extends Message>(
      queue: string,
      perform: (request: R, context: WorkContext) => unknown,
      until?: AbortSignal,
    ) => {
      const worker = async (request: R, context: WorkContext) => {
        await world.admit(request.type, machine);
        const answer = await perform(request, context);
        await world.admit(`${request.type} answers`, machine);
        return answer as Message | undefined;
      };
      runtime.work<R>(queue, 16, worker, until);
    };

    runtime.host(
      behaviors.map((behavior) => withTraps(behavior, world)),
      (cell, until) => {
        if (cell === GEARMAN) work(LAUNCHER, this.#launch(world, until), until);
        if (cell === REGISTRY)
          this.#post(cell, { type: 'configure', settings: { ...DEFAULT_SETTINGS, ...world.external } });
      },
    );
    equip(work, machine);
    this.#slots = world.slots;
    this.#offer = world.offers?.[name];
    this.#beat();
  }

  /** Hands its cells over, as on SIGTERM. */
  async stop(): Promise<void> {
    this.#cancelBeat();
    await this.#tellAlive('stopping');
    this.machine.endBuilds();
    await this.#runtime.post(POOL, { type: 'executor-gone', executor: this.#self }, { from: 'executor' });
    await this.#runtime.stop();
    this.machine.silence('dead');
  }

  #launch(world: NodeWorld, until: AbortSignal) {
    const announce = (session: string) => this.#post(GEARMAN, { type: 'session-opened', session });
    const launcher = (this.launcher = new SimLauncher(world, this.machine, announce));

    until.addEventListener('abort', () => {
      launcher.disconnect();
      if (this.launcher === launcher) this.launcher = undefined;
    });
    launcher.connect();
    return launcher.perform.bind(launcher);
  }

  #post(to: string, message: Message): void {
    this.#runtime.post(to, message, { from: 'node' }).catch(() => undefined);
  }

  #beat(): void {
    this.#tellAlive().catch(() => undefined);
    this.#cancelBeat = this.machine.platform.after(HEARTBEAT_INTERVAL_MS, () => this.#beat());
  }

  #tellAlive(refusal?: string): Promise<void> {
    const zone = this.#self.node.startsWith('dmz') ? 'dmz' : undefined;
    const alive = {
      type: 'executor-alive',
      executor: this.#self,
      slots: this.#slots,
      zone,
      refusal,
      ...(this.#offer && { offer: this.#offer }),
    } as const;
    return this.#runtime.post(POOL, alive, { from: 'executor' });
  }
}
