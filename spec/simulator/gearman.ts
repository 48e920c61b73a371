/** The launcher of the node that owns the cell `gearman`, with workers whose builds run until the script ends them. */
import type { GearmanRequest } from '../../backends/gearman/messages.ts';
import type { AttemptOutcome } from '../../model/job.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import { SimBuild, type ExecutorWorld } from './executor.ts';
import type { Machine } from './machine.ts';

export class GearmanBuild extends SimBuild {
  /** Its connection has gone, so nobody hears of its end. */
  isOrphan = false;

  /** A worker's messages are stored one by one, and so in any order. */
  protected tell(what: string, { outcome }: { outcome?: AttemptOutcome }): void {
    const { attempt } = this.request;
    const news =
      what === 'started'
        ? { type: 'worker-spoke', attempt, data: { name: this.job, nodeLabels: [], worker: {} } }
        : { type: 'worker-done', attempt, outcome: outcome?.result === 'RETRY' ? undefined : outcome };

    if (!this.isOrphan && ['started', 'ended'].includes(what))
      this.notify(`${attempt}-${what}`, news).catch(() => undefined);
  }

  begin(): void {
    this.tell('started', {});
  }
}

export class SimLauncher {
  #session = '';
  readonly #builds = new Map<string, GearmanBuild | 'stopped'>();
  readonly #world: ExecutorWorld;
  readonly #machine: Machine;
  readonly #announce: (session: string) => void;

  constructor(world: ExecutorWorld, machine: Machine, announce: (session: string) => void) {
    this.#world = world;
    this.#machine = machine;
    this.#announce = announce;
    machine.onSilence.add(() => this.#running().forEach((build) => (build.wasCutOff = true)));
  }

  /** The results of the builds that are running will never come. */
  disconnect(): void {
    for (const build of this.#running()) Object.assign(build, { isOrphan: true, wasCutOff: true });
    this.#session = '';
  }

  connect(): void {
    this.disconnect();
    this.#session = this.#machine.platform.randomId();
    this.#announce(this.#session);
  }

  perform(request: GearmanRequest, context: WorkContext): undefined {
    const known = this.#builds.get(request.attempt);

    if (request.type === 'stop-build') {
      if (!known) this.#builds.set(request.attempt, 'stopped');
      if (!(known instanceof GearmanBuild) || known.state === 'ended') return;
      this.#world.observe(`cancel ${known.name}`);
      known.end('ABORTED');
    } else if (request.session !== this.#session) {
      if (this.#session) this.#announce(this.#session);
    } else if (!(known instanceof GearmanBuild)) {
      const build = new GearmanBuild(this.#world, this.#machine, request as never, context);
      this.#builds.set(request.attempt, build);
      if (known === 'stopped') return void build.end('RETRY');

      this.#world.startBuild(build);
      build.begin();
    }
  }

  #running(): GearmanBuild[] {
    return [...this.#builds.values()].filter((build) => build !== 'stopped' && build.state !== 'ended');
  }
}
