/** Owns the containers of one build: its services, and those that its scripts run in. */
import {
  describeAmount,
  describeAmounts,
  effectiveLimits,
  type Resource,
} from '../../../model/builds/resources.ts';
import type { ResourceLimits, ServiceSpec } from '../../../model/builds/setup.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { OwnNetwork } from '../network/own-network.ts';
import { explainLimits } from '../resources/wording.ts';
import { markContainers } from '../run-folders.ts';
import type { BuildFeature } from '../steps/feature.ts';
import { isInContainer, type JobStep } from '../steps/find-steps.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { namesSecrets } from '../variables/secrets.ts';
import { memoryPath } from '../workspace/workspace.ts';
import { openEngine, type Engine } from './engine.ts';
import { provideImage, type Image } from './images.ts';
import { labelOptions, Reaper } from './leftovers.ts';
import { enforceableBy, limitOptions, LIMITS_REMEDY } from './limits.ts';
import { grantContainer, type GrantedContainer } from './rights.ts';
import { Service } from './service.ts';
import { StepContainer } from './step-container.ts';

/** The client of a container that has been lost ends a moment after the step that ran in it. */
const LOSS_WAIT_MS = 2000;

export function usesContainers({ job, steps }: Pick<StartingBuild, 'job' | 'steps'>): boolean {
  return job.services !== undefined || steps.some(isInContainer);
}

/** Steps share a container only if they have the same image, the same trust and the same secrets. */
function sharingKeyOf({ playbook }: JobStep): string {
  return JSON.stringify([playbook.container, playbook.trusted, namesSecrets(playbook) && playbook.level]);
}

export class BuildContainers implements BuildFeature {
  readonly #build: StartingBuild;
  readonly #network: OwnNetwork | undefined;
  readonly #engine: Engine;
  readonly #ofSteps = new Map<string, StepContainer>();
  readonly #services: Service[] = [];
  readonly #images = new Map<string, Image>();
  #reaper: Reaper | undefined;
  #limits: ResourceLimits = {};
  #loss: string | undefined;

  constructor(build: StartingBuild, network: OwnNetwork | undefined) {
    this.#build = build;
    this.#network = network;
    this.#engine = openEngine(build.settings.containers);
  }

  /** Gets every image, and starts the services. Call `close` afterwards, even if this rejects. */
  async open(cancel: AbortSignal): Promise<void> {
    const { job, steps, runName, request, processes } = this.#build;

    // Whatever the site refuses is refused before anything is pulled.
    const ofSteps = steps.filter(isInContainer).map((step) => ({ step, granted: this.#grantStep(step) }));
    const ofServices = (job.services ?? []).map((spec) => {
      return { spec, granted: grantContainer(this.#build, this.#engine, spec, false) };
    });
    for (const { granted } of [...ofServices, ...ofSteps]) await this.#provide(granted.image, cancel);
    await this.#chooseLimits();

    markContainers(this.#build.workDir, runName);
    this.#reaper = new Reaper(this.#engine, runName, request.attempt);
    processes.onKill(() => this.#endSteps());

    for (const { step, granted } of ofSteps) this.#addStep(step, granted);
    for (const { spec, granted } of ofServices) this.#startService(spec, granted);
    await this.#untilReady(cancel);
  }

  containerOf(step: JobStep): StepContainer | undefined {
    return isInContainer(step) ? this.#ofSteps.get(sharingKeyOf(step)) : undefined;
  }

  stepsIn(container: StepContainer): JobStep[] {
    return this.#build.steps.filter((step) => this.containerOf(step) === container);
  }

  async explainFailure(step: JobStep, timedOut: boolean): Promise<string | undefined> {
    const container = this.containerOf(step);
    const events = container?.readEvents();

    if (events === undefined && (await container?.isLost(LOSS_WAIT_MS)))
      this.#loss = `Its container was ended from outside while it ran, as when ${this.#engine.name} is restarted.`;

    const { settings } = this.#build;
    const texts = { memory: events, cpus: events, processes: events };
    const limit = explainLimits(this.#limits, texts, { timedOut, policy: settings.resources });
    return (
      [limit, ...this.#services.map((service) => service.describeEnd())].filter(Boolean).join(' ') ||
      undefined
    );
  }

  faultOfMachine(): string | undefined {
    return this.#loss;
  }

  async close(): Promise<void> {
    const [ended] = await Promise.all([
      Promise.all(this.#services.map((service) => service.end())),
      this.#endSteps(),
    ]);
    for (const { logBytes } of this.#services) this.#build.output.otherBytes += logBytes;

    const isClean =
      ended.every(Boolean) && [...this.#ofSteps.values()].every((container) => container.isClean);
    await this.#reaper?.close(isClean);
  }

  #grantStep({ playbook: { container, trusted } }: JobStep): GrantedContainer {
    invariant(container, 'A step in a container names one.');
    return grantContainer(this.#build, this.#engine, container, trusted);
  }

  async #provide(name: string, cancel: AbortSignal): Promise<void> {
    if (this.#images.has(name)) return;
    const { settings, output } = this.#build;
    const alwaysPulls = settings.containers?.alwaysPulls ?? false;

    const image = await provideImage(name, {
      engine: this.#engine,
      alwaysPulls,
      cancel,
      note: (text) => output.note(text),
    });
    output.note(`The image ${name} is ${image.id.replace('sha256:', '').slice(0, 12)}.`);
    this.#images.set(name, image);
  }

  async #chooseLimits(): Promise<void> {
    const { job, settings, output } = this.#build;
    const wanted = Object.entries(effectiveLimits(job.limits, settings.resources)) as [Resource, number][];
    if (wanted.length === 0) return;

    const enforceable = await enforceableBy(this.#engine);
    this.#limits = Object.fromEntries(wanted.filter(([resource]) => enforceable.includes(resource)));
    const [enforced, others] = [
      describeAmounts(this.#limits),
      wanted.filter(([resource]) => !(resource in this.#limits)),
    ];

    if (enforced.length > 0) output.note(`Each container is limited to ${enforced.join(', ')}.`);
    for (const [resource, limit] of others)
      output.note(
        `The limit of ${describeAmount(resource, limit)} is not enforced in containers. ${LIMITS_REMEDY}`,
      );
  }

  #addStep(step: JobStep, granted: GrantedContainer): void {
    const key = sharingKeyOf(step);
    if (this.#ofSteps.has(key)) return;

    const { workspace } = this.#build;
    const suffix = `steps${this.#ofSteps.size + 1}`;
    const folder = memoryPath(workspace, suffix);
    const start = this.#startOf(suffix, granted, step.playbook.trusted, false);
    this.#ofSteps.set(key, new StepContainer({ ...start, work: workspace.work, folder }));
  }

  #startService(spec: ServiceSpec, granted: GrantedContainer): void {
    const start = this.#startOf(`service-${spec.name}`, granted, false, true);
    const networkPid = this.#network?.pid ?? process.pid;
    this.#services.push(new Service(spec, { ...start, networkPid, logFolder: this.#build.output.folder }));
  }

  #startOf(suffix: string, granted: GrantedContainer, isTrusted: boolean, isService: boolean) {
    const { runName, request } = this.#build;
    const image = this.#images.get(granted.image);
    invariant(image, 'Every image is provided before a container is made.');

    // On the executor's network, a job must not take one of the machine's low ports.
    const network = this.#network?.containerOptions(isTrusted) ?? [
      '--network=host',
      '--cap-drop=NET_BIND_SERVICE',
    ];
    const options = [
      ...labelOptions(runName, request.attempt, isService),
      ...network,
      ...limitOptions(this.#limits),
      ...granted.options,
    ];
    return { engine: this.#engine, name: `sluice-${runName}-${request.attempt}-${suffix}`, image, options };
  }

  /** The first service that fails ends the wait for the others. */
  async #untilReady(cancel: AbortSignal): Promise<void> {
    const { job, output } = this.#build;
    const failed = new AbortController();
    const signal = AbortSignal.any([cancel, failed.signal]);

    await Promise.all(this.#services.map((service) => service.untilReady(signal))).finally(() =>
      failed.abort(),
    );
    for (const { name } of job.services ?? [])
      output.note(`The service ${name} is ready. Its log is services/${name}.log.`);
  }

  async #endSteps(): Promise<void> {
    await Promise.all([...this.#ofSteps.values()].map((container) => container.end()));
  }
}
