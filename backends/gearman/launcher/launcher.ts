/** Hands builds to Gearman. It runs on the node that owns the cell `gearman`, so a site has one client. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { messageOf, UserError } from '../../../model/faults/errors.ts';
import type { RunnableJob } from '../../../model/job.ts';
import type { Blobs, Worker } from '../../../runtime/worker.ts';
import type { GearmanRequest, SubmitBuild, WorkerDone } from '../messages.ts';
import type { GearmanLink } from '../protocol/client.ts';
import type { GearmanSettings } from '../settings.ts';
import { ParameterFunctions } from './parameter-functions.ts';
import { argumentsOf, parametersOf, type PreparedSubmission } from './parameters.ts';
import { GearmanSession } from './session.ts';

const RECONNECT_AFTER_MS = 1000;

export interface LauncherOptions {
  readonly settings: GearmanSettings;
  readonly siteUrl: string;
  readonly dial: (signal: AbortSignal) => Promise<GearmanLink>;
  /** Tells the builds of a new session. A repeat is harmless. */
  readonly announce: (session: string) => void;
  readonly blobs: Blobs;
  readonly log: Logger;
}

export class Launcher {
  /** The reason why there is no connection, while there is none. */
  outage: string | undefined;

  readonly #options: LauncherOptions;
  readonly #functions: ParameterFunctions;
  #session: GearmanSession | undefined;
  #isDraining = false;

  constructor(options: LauncherOptions, until: AbortSignal) {
    this.#options = options;
    this.#functions = new ParameterFunctions(options.settings.python, options.log);
    void this.#keepConnected(until).finally(() => this.#functions.close());
  }

  /** A request that cannot be taken needs no answer: the next session has every build start afresh. */
  readonly worker: Worker<GearmanRequest> = (request, context) => {
    const session = this.#session;

    if (request.type === 'stop-build') session?.stop(request);
    else if (request.session === session?.id) session.submit(request, context);
    // The news of an earlier owner's session may have been stored after that of this one.
    else if (session) this.#options.announce(session.id);
    return Promise.resolve(undefined);
  };

  async drain(): Promise<void> {
    this.#isDraining = true;
    await this.#session?.drain();
  }

  async #keepConnected(until: AbortSignal): Promise<void> {
    const { settings, log } = this.#options;

    for (;;) {
      const reason = await this.#runSession(until).catch(messageOf);
      this.#session = undefined;
      if (until.aborted || this.#isDraining) return;

      const text = `There is no connection to Gearman at ${settings.host}, port ${settings.port}. Its builds wait.`;
      if (this.outage === undefined) log.warn({ reason }, text);
      this.outage = reason;
      await delay(RECONNECT_AFTER_MS, undefined, { ref: false });
    }
  }

  /** Resolves to the reason why the session has ended. */
  async #runSession(until: AbortSignal): Promise<string> {
    const { settings, siteUrl, dial, announce } = this.#options;
    const link = await dial(until);
    const close = () => link.close();
    until.addEventListener('abort', close);

    try {
      // A server that refuses this node's certificate says so only after the handshake.
      await link.functions();
      this.outage = undefined;
      const prepare = (request: SubmitBuild) => this.#prepare(request);
      this.#session = new GearmanSession(link, { settings, statusUrl: siteUrl, prepare });
      announce(this.#session.id);
      return await link.closed;
    } finally {
      until.removeEventListener('abort', close);
    }
  }

  async #prepare(request: SubmitBuild): Promise<PreparedSubmission> {
    const { settings, siteUrl, blobs } = this.#options;
    const { gearman, ...rest } = await blobs.get<RunnableJob>(request.definition);
    if (!gearman) throw new UserError('This is no job for Gearman.');

    const { name, parameterFunction, includes = settings.includes } = gearman;
    const job = { ...rest, gearman };
    const zuulUrl = settings.zuulUrl ?? `${siteUrl}/p`;
    const parameters = { ...parametersOf(request, name, zuulUrl), ...gearman.parameters };
    if (parameterFunction === undefined) return { request, job, parameters };

    const { files = [] } = request.context;
    const paths = 'blob' in files ? await blobs.get<string[]>(files.blob) : files;
    const given = { ...argumentsOf({ request, job, parameters }, paths), parameters };
    return { request, job, parameters: await this.#functions.call(parameterFunction, includes, given) };
  }
}

/** This worker fails every build of a site that has no `[gearman]`, where a build would otherwise wait for ever. */
export const refuseBuilds: Worker<GearmanRequest> = ({ attempt }) => {
  const detail = 'This job is for Gearman, and the site file has no [gearman] server. Add one.';
  const outcome = { result: 'ERROR', detail, durationMs: 0 } as const;
  return Promise.resolve<WorkerDone>({ type: 'worker-done', attempt, outcome });
};
