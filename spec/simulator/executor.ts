import type { AttemptOutcome } from '../../model/job.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { ExecutorRequest, RunAttempt } from '../../model/work/executor.ts';
import type { WorkContext } from '../../runtime/worker.ts';
import type { Clock } from './clock.ts';
import type { SimConfig } from './config.ts';
import { patchesIn, type Forge } from './forge.ts';
import type { Machine } from './machine.ts';
import { inputsOf } from './merger.ts';

/** The part of the world that the executor uses. */
export interface ExecutorWorld {
  forge: Forge;
  config: SimConfig;
  clock: Clock;
  observe(line: string): void;
  startBuild(build: SimBuild): void;
}

/** An attempt at a job. It runs until a step of the script ends it. */
export class SimBuild {
  readonly request: RunAttempt;
  readonly machine: Machine;
  /** Such as `test` in the gate, and `check/test` elsewhere. */
  readonly job: string;
  /** A patch, or a ref with its last patch, such as `app@main:A`. */
  readonly subject: string;
  readonly ahead: string[];
  /** Every patch that it can see, in any branch. */
  readonly sees: string[];
  state: 'running' | 'paused' | 'ended' = 'running';
  result?: string;
  /** Whether its node has been silent, so that the site may rightly have given it up. */
  wasCutOff: boolean;

  protected readonly notify: WorkContext['notify'];
  readonly #inputs?: string;
  readonly #hasCache: boolean;
  #returned?: JsonObject;

  constructor(
    { forge, config, clock }: ExecutorWorld,
    machine: Machine,
    request: RunAttempt,
    { notify }: WorkContext,
  ) {
    const { subject, ahead, future, pipeline, tenant } = request.context;
    const place = [
      ...(config.tenants.length > 1 ? [tenant] : []),
      ...(pipeline === 'gate' ? [] : [pipeline]),
    ];

    this.request = request;
    this.machine = machine;
    this.job = [...place, request.definition].join('/');
    this.subject = subject.kind === 'change' ? forge.patchOf(subject.change).id : refName(subject.update);
    this.ahead = ahead.map((change) => forge.patchOf(change).id);
    this.sees = [...forge.merged(), ...future.flatMap(({ commit }) => patchesIn(commit))];
    // A grant that waited out a freeze is followed by its cancellation.
    this.wasCutOff = clock.nowMs - machine.thawedAtMs < 5000;
    this.notify = notify;
    this.#hasCache = config.jobs[request.definition]?.hasCache ?? false;
    if (request.digestsInputs) this.#inputs = inputsOf(forge, request);
  }

  get name(): string {
    return `${this.job} for ${this.subject}`;
  }

  end(result: AttemptOutcome['result'], returned = this.#returned): void {
    this.state = 'ended';
    this.result = result;
    const outcome = { result, durationMs: 0, returned, inputs: this.#inputs };
    const pendingCaches = { node: this.machine.node, attempt: this.request.attempt };
    this.tell('ended', { outcome: { ...outcome, ...(this.#hasCache && { pendingCaches }) } });
  }

  pause(returned: JsonObject = {}): void {
    this.state = 'paused';
    this.#returned = returned;
    this.tell('paused', { returned });
  }

  doom(): void {
    this.tell('failing', {});
  }

  need(names: string[]): void {
    const semaphores = names.map((name) => ({ name, global: false }));
    this.tell('needs', { step: ++this.#steps, semaphores });
  }

  #steps = 0;
  #sent: Promise<unknown> = Promise.resolve();

  /** In order, as the real executor does. */
  protected tell(what: string, more: object): void {
    const { attempt } = this.request;
    const id = `${attempt}-${what}-${this.#steps}`;
    const send = () => this.notify(id, { type: `attempt-${what}`, attempt, ...more });
    this.#sent = this.#sent.then(send).catch(() => undefined);
  }
}

export function refName({
  project,
  ref,
  newCommit,
}: {
  project: string;
  ref: string;
  newCommit: string;
}): string {
  const last = patchesIn(newCommit).at(-1);
  return `${project}@${ref.split('/').at(-1)}${last ? `:${last}` : ''}`;
}

export function executorWorker(world: ExecutorWorld, machine: Machine) {
  const builds = new Map<string, SimBuild | 'cancelled'>();
  machine.onSilence.add(() => {
    for (const build of builds.values()) if (build !== 'cancelled') build.wasCutOff = true;
  });

  let isStopping = false;
  machine.endBuilds = () => {
    isStopping = true;
    for (const build of builds.values())
      if (build !== 'cancelled' && build.state !== 'ended') build.end('ABORTED');
  };

  function grant(request: RunAttempt, context: WorkContext) {
    const { attempt, executor } = request;
    if (executor.incarnation !== machine.incarnation) return { type: 'attempt-refused', attempt };

    const known = builds.get(attempt);
    if (!(known instanceof SimBuild)) {
      const build = new SimBuild(world, machine, request, context);
      builds.set(attempt, build);
      if (known === 'cancelled' || isStopping) build.end('ABORTED');
      else world.startBuild(build);
    }
    return { type: 'attempt-started', attempt };
  }

  return (request: ExecutorRequest, context: WorkContext) => {
    if (request.type === 'run-attempt') return grant(request, context);

    const build = builds.get(request.attempt);
    if (!build && request.type === 'cancel-attempt') builds.set(request.attempt, 'cancelled');
    if (build instanceof SimBuild && request.type === 'settle-caches')
      world.observe(`cache of ${build.name} is ${request.hasLanded ? 'shared' : 'removed'}`);
    if (!(build instanceof SimBuild) || build.state === 'ended') return undefined;

    if (request.type === 'start-step') {
      world.observe(`resume ${build.name} with its semaphores`);
    } else if (request.type === 'cancel-attempt') {
      world.observe(`cancel ${build.name}`);
      build.end('ABORTED');
    } else if (build.state === 'paused') {
      world.observe(`resume ${build.name}`);
      build.end('SUCCESS');
    }
    return undefined;
  };
}
