/** A container that runs beside a build's steps, such as a database. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

import { DEFAULT_READY_SECONDS, type ServiceSpec } from '../../../model/builds/setup.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { JobOutput } from '../logs/job-output.ts';
import { listeningPorts } from '../network/ports.ts';
import { Companion } from '../processes/companion.ts';
import { SetupFailed } from '../steps/setup-failed.ts';
import type { Engine } from './engine.ts';
import type { Image } from './images.ts';

const MAX_LOG_BYTES = 16 * 2 ** 20;
const LAST_WORDS_LENGTH = 400;
const END_TIMEOUT_MS = 30_000;
const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 500;

/** A service whose check has passed for this long is ready, even if it uses none of its image's ports. */
const OTHER_PORT_MS = 5000;

/** `run` ends with this status when the engine has failed, and not the container. */
const ENGINE_FAILED = 125;

export interface ServiceStart {
  readonly engine: Engine;
  readonly name: string;
  readonly image: Image;
  readonly options: readonly string[];
  readonly logFolder: string;
  /** A process that is on the service's network. */
  readonly networkPid: number;
}

export class Service {
  readonly #spec: ServiceSpec;
  readonly #start: ServiceStart;
  readonly #client: Companion;
  readonly #log: JobOutput;
  #lastWords = '';
  #lastCheck = '';

  constructor(spec: ServiceSpec, start: ServiceStart) {
    const { engine, name, image, options, logFolder } = start;
    const env = Object.entries(spec.env).map(([variable, value]) => `--env=${variable}=${value}`);
    this.#spec = spec;
    this.#start = start;

    mkdirSync(join(logFolder, 'services'), { recursive: true });
    this.#log = new JobOutput(logFolder, MAX_LOG_BYTES, () => undefined, this.#logName);

    const command = engine.runCommand([`--name=${name}`, ...env, ...options], image.id, spec.command);
    this.#client = new Companion(command, (bytes) => {
      this.#log.write(bytes);
      this.#lastWords = (this.#lastWords + bytes.toString()).slice(-LAST_WORDS_LENGTH);
    });
  }

  get logBytes(): number {
    return this.#log.bytes;
  }

  get #logName(): string {
    return `services/${this.#spec.name}.log`;
  }

  /** Throws if the service ends, or is not ready in time. */
  async untilReady(cancel: AbortSignal): Promise<void> {
    const seconds = this.#spec.readyTimeoutSeconds ?? DEFAULT_READY_SECONDS;
    const deadline = performance.now() + 1000 * seconds;
    let passingSince = Infinity;

    for (
      let pause = FIRST_PAUSE_MS;
      performance.now() < deadline;
      pause = Math.min(1.5 * pause, MAX_PAUSE_MS)
    ) {
      await sleep(pause, undefined, { signal: cancel });
      // PostgreSQL's image, for one, passes its check while it still sets itself up, and opens its port only afterwards.
      const listens = this.#listens();
      const passes = await this.#check(deadline - performance.now(), cancel);
      if (this.#client.status !== undefined) throw this.#whyEnded(this.#client.status);

      passingSince = passes ? Math.min(passingSince, performance.now()) : Infinity;
      const usesOtherPort =
        this.#checkCommand !== undefined && performance.now() - passingSince > OTHER_PORT_MS;
      if (passes && (listens || usesOtherPort)) return;
    }
    if (this.#checkCommand === undefined || passingSince === Infinity) throw this.#notReady(seconds);
  }

  /** Says that the service has ended, if it has. */
  describeEnd(): string | undefined {
    const { status } = this.#client;
    if (status === undefined) return undefined;
    return `The service ${this.#spec.name} had ended, with exit status ${status}. See ${this.#logName}.`;
  }

  /** Resolves to true if the container is known to be gone. */
  async end(): Promise<boolean> {
    const { engine, name } = this.#start;
    const deadline = performance.now() + END_TIMEOUT_MS;
    let isKilled = false;

    // A container that is still being made cannot be killed yet.
    while (this.#client.status === undefined && !isKilled && performance.now() < deadline) {
      isKilled = (await engine.call(['kill', name])).passed;
      if (!isKilled) await sleep(FIRST_PAUSE_MS);
    }
    const hasEnded = await this.#client.end(END_TIMEOUT_MS);
    if (!hasEnded || !isKilled) await engine.remove([name]);

    this.#log.close();
    return hasEnded && isKilled;
  }

  get #checkCommand(): readonly string[] | undefined {
    const { ready } = this.#spec;
    return ready === undefined ? this.#start.image.healthCommand : ['/bin/sh', '-c', ready];
  }

  /** Without a check of its own, a service need only be running. */
  async #check(timeoutMs: number, cancel: AbortSignal): Promise<boolean> {
    const { engine, name } = this.#start;
    const command = this.#checkCommand;
    const args = command ? ['exec', name, ...command] : ['inspect', '--format={{.State.Running}}', name];

    const reply = await engine.call(args, {
      timeoutMs: Math.max(Math.round(timeoutMs), MAX_PAUSE_MS),
      cancel,
    });
    this.#lastCheck = `${reply.output} ${reply.complaint}`.trim().slice(-LAST_WORDS_LENGTH);
    return reply.passed && (command !== undefined || reply.output === 'true');
  }

  #listens(): boolean {
    const { image, networkPid } = this.#start;
    const open = image.tcpPorts.length > 0 ? listeningPorts(networkPid) : undefined;
    return !open || image.tcpPorts.some((port) => open.has(port));
  }

  #whyEnded(status: number): Error {
    const { name, image } = this.#spec;
    if (status === ENGINE_FAILED && !/no command|executable file/i.test(this.#lastWords))
      return this.#start.engine.fault(`cannot start the service ${name}`, this.#client.complaint);

    return new UserError(
      `The service ${name} (${image}) ended with exit status ${status} before it was ready. ` +
        `Check its "env" and "command". ${this.#logTail()}`,
    );
  }

  #notReady(seconds: number): Error {
    const cause = this.#checkCommand
      ? `its check "${this.#checkCommand.at(-1) ?? ''}" still fails${this.#lastCheck && ` with "${this.#lastCheck}"`}`
      : `it does not listen on the port ${this.#start.image.tcpPorts.join(' or ')}`;

    return new SetupFailed(
      `The service ${this.#spec.name} was not ready within ${seconds} seconds: ${cause}. ` +
        `Correct its "ready", or raise its "ready-timeout". ${this.#logTail()}`,
    );
  }

  #logTail(): string {
    const words = this.#lastWords.trim().replace(/\s+/g, ' ');
    return words === '' ? 'It has printed nothing.' : `${this.#logName} ends with: ${words}`;
  }
}
