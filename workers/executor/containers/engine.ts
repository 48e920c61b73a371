/** Podman and Docker, through their command lines. All that differs between the two is here. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';

import { ENGINE_NAMES, type ContainerSettings, type EngineName } from '../../../config/site/containers.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { ClassedError, failureOf, Unavailable } from '../../../model/faults/failure.ts';
import { programsNamed } from '../processes/find-program.ts';
import { searchPath } from '../variables/environment.ts';

const COMMAND_TIMEOUT_MS = 60_000;
const MAX_REASON_LENGTH = 600;

const ENGINE_AWAY =
  /cannot connect to (the docker daemon|podman)|docker daemon socket|failed to connect to the docker|error during connect/i;

export interface EngineReply {
  readonly passed: boolean;
  readonly output: string;
  /** The end of what the command wrote to its standard error, as one line. */
  readonly complaint: string;
}

export interface CallOptions {
  readonly timeoutMs?: number;
  readonly cancel?: AbortSignal;
}

/** Returns the engine that the site has chosen or, if it has chosen none, the first that is installed. */
export function engineNameOf({ engine }: ContainerSettings = {}): EngineName | undefined {
  return engine === 'none' ? undefined : (engine ? [engine] : ENGINE_NAMES).find(isInstalled);
}

/** @throws UserError if this executor has no engine. */
export function openEngine(settings: ContainerSettings = {}): Engine {
  const name = engineNameOf(settings);
  if (name) return new Engine(name, settings.options ?? []);

  const { engine } = settings;
  if (engine === 'none')
    throw new UserError(
      'This site runs no containers. Set container_engine in [executor] to podman or docker.',
    );
  throw new UserError(
    `Containers need ${engine ?? 'podman or docker'}, which the executor lacks. Install it there.`,
  );
}

export class Engine {
  readonly name: EngineName;
  readonly #siteOptions: readonly string[];

  constructor(name: EngineName, siteOptions: readonly string[]) {
    this.name = name;
    this.#siteOptions = siteOptions;
  }

  /** Runs a command of the engine to its end. It rejects only if it is cancelled. */
  call(
    args: readonly string[],
    { timeoutMs = COMMAND_TIMEOUT_MS, cancel }: CallOptions = {},
  ): Promise<EngineReply> {
    const options = { timeout: timeoutMs, killSignal: 'SIGKILL', signal: cancel, cwd: '/' } as const;

    return new Promise((resolve, reject) => {
      execFile(this.name, args, options, (error, output, errors) => {
        if (cancel?.aborted) return reject(cancel.reason as Error);

        const silence = error?.killed
          ? `It did not end within ${timeoutMs / 1000} seconds.`
          : (error?.code ?? '');
        const complaint = errors.trim().replace(/\s+/g, ' ').slice(-MAX_REASON_LENGTH) || String(silence);
        resolve({ passed: !error, output: output.trim(), complaint });
      });
    });
  }

  /** Returns the command that runs a container, stays attached to it, and removes it when it has ended. */
  runCommand(options: readonly string[], image: string, command: readonly string[] = []): string[] {
    // Podman would hand on the node's own proxy settings, which may hold a password.
    const own = this.name === 'podman' ? ['--http-proxy=false'] : [];
    const always = [
      '--rm',
      '--pull=never',
      '--log-driver=none',
      '--no-healthcheck',
      '--security-opt=label=disable',
    ];
    return [this.name, 'run', ...always, ...own, ...options, ...this.#siteOptions, image, ...command];
  }

  /** Removes running containers at once. Podman would first give each ten seconds. */
  async remove(containers: readonly string[]): Promise<void> {
    if (containers.length === 0) return;
    await Promise.all(containers.map((container) => this.call(['kill', container])));
    await this.call(['rm', '--force', '--volumes', ...containers]);
  }

  /** True if root in a container is only the user who runs the engine. */
  async isRootless(): Promise<boolean> {
    if (this.name === 'podman') return process.getuid?.() !== 0;

    const reply = await this.call(['info', '--format', '{{.SecurityOptions}}']);
    if (!reply.passed || reply.complaint.match(ENGINE_AWAY))
      throw this.fault('does not answer', reply.complaint);
    return reply.output.includes('rootless');
  }

  /** The socket of the engine's API, where it is if the engine serves one. */
  get socket(): string {
    const { DOCKER_HOST, CONTAINER_HOST, XDG_RUNTIME_DIR } = process.env;
    const named = /^unix:\/\/(.+)/.exec((this.name === 'docker' ? DOCKER_HOST : CONTAINER_HOST) ?? '')?.[1];
    if (this.name === 'docker') return named ?? '/var/run/docker.sock';
    return named ?? join((process.getuid?.() !== 0 && XDG_RUNTIME_DIR) || '/run', 'podman/podman.sock');
  }

  /** Makes the error for something that the engine could not do. It is never the change's failure. */
  fault(what: string, complaint: string): Error {
    const reason = `The executor's ${this.name} ${what}: ${complaint.slice(-MAX_REASON_LENGTH).replace(/\.?$/, '.')}`;
    const isOutage = ENGINE_AWAY.test(complaint) || failureOf(new Error(complaint)).kind === 'passing';
    const remedy = `${reason} "sluice doctor" on the executor says more.`;
    return isOutage ? new Unavailable(remedy) : new ClassedError({ kind: 'unclear', reason: remedy });
  }

  isAway({ complaint }: EngineReply): boolean {
    return ENGINE_AWAY.test(complaint);
  }
}

function isInstalled(engine: EngineName): boolean {
  return programsNamed(engine, searchPath()).length > 0;
}

/** Returns the option that shows a path of this machine in a container. Its value is a line of CSV. */
export function bindOption(source: string, target: string, readOnly: boolean): string {
  const fields = ['type=bind', `source=${source}`, `target=${target}`, ...(readOnly ? ['readonly'] : [])];
  const quoted = fields.map((field) => (/[",\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field));
  return `--mount=${quoted.join(',')}`;
}
