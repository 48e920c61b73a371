/**
 * Keeps the embedded server able to write. After one write has failed, as on a full disk, `nats-server` takes no more
 * for that stream until it is restarted. This restarts it, on the same address, as soon as the disk has room.
 */
import { open, rm, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';

import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import type { NodeFaults } from '../../runtime/node-faults.ts';
import { noteTornStreams } from '../damage/torn-streams.ts';
import { startEmbeddedServer, type EmbeddedOptions, type EmbeddedServer } from './embedded.ts';

const CHECK_INTERVAL_MS = 250;

/** A disk that cannot take this much counts as full. */
const NEEDED_BYTES = 2 ** 20;

/** With room on the disk, a server that fails to start this often in a row has some other fault. */
const MAX_FAILED_STARTS = 20;

/** Only the end of what the server has added to its log is searched. */
const MAX_LOG_BYTES = 64 * 1024;
const WRITE_FAULT = /critical write error|will be DISABLED|failed to store a msg(?!.*maximum)/i;

const STORING = 'Storing the state';

export interface SupervisorOptions extends Pick<EmbeddedOptions, 'folder' | 'binary'> {
  readonly log: Logger;
  readonly faults: NodeFaults;
  /** Called if the server has ended, and a full disk was not the cause. */
  readonly onLost: (error: UserError) => void;
}

export class ServerSupervisor {
  /** The server's URL, with its credential. It stays the same over every restart. */
  readonly url: string;
  readonly #options: SupervisorOptions;
  readonly #stopping = new AbortController();
  readonly #supervising: Promise<void>;
  /** The running server, or undefined once it has ended. */
  #server: EmbeddedServer | undefined;
  #logPosition: number | undefined;

  private constructor(options: SupervisorOptions, server: EmbeddedServer) {
    this.url = server.url;
    this.#options = options;
    this.#adopt(server);
    this.#supervising = this.#supervise();
  }

  static async start(options: SupervisorOptions): Promise<ServerSupervisor> {
    const fault = await diskFault(options.folder);
    if (fault !== undefined) throw new UserError(`${fault} Sluice needs a few megabytes there to start.`);

    const beforeStart = () => noteTornStreams(options.folder);
    return new ServerSupervisor(options, await startEmbeddedServer({ ...options, beforeStart }));
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#supervising;
    await this.#server?.stop();
  }

  #adopt(server: EmbeddedServer): void {
    this.#server = server;
    this.#logPosition = undefined;
    void server.ended.then(() => {
      if (this.#server === server) this.#server = undefined;
    });
  }

  async #supervise(): Promise<void> {
    const { folder, log, onLost } = this.#options;
    let mustRestart = false;
    let failedStarts = 0;

    do {
      const fault = await diskFault(folder);
      mustRestart ||= fault !== undefined || (await this.#hasLoggedWriteFault());

      if (fault !== undefined) {
        const why = `${fault} All work goes on by itself once there is room.`;
        if (this.#options.faults.record({ what: STORING, why, state: 'waiting', isOfStore: true }))
          log.error(why);
      } else if (mustRestart && failedStarts < MAX_FAILED_STARTS) {
        mustRestart = !(await this.#restart());
        failedStarts = mustRestart ? failedStarts + 1 : 0;
      } else if (!this.#server) {
        const remedy = `See ${join(folder, 'server.log')}, and start the node again.`;
        return onLost(new UserError(`The embedded nats-server has ended. ${remedy}`));
      }
    } while (await delay(CHECK_INTERVAL_MS, true, { signal: this.#stopping.signal }).catch(() => false));
  }

  /** Returns true if the server runs again. */
  async #restart(): Promise<boolean> {
    const { folder, binary, log } = this.#options;
    const { port, username: credential } = new URL(this.url);

    try {
      await this.#server?.stop();
      this.#adopt(await startEmbeddedServer({ folder, binary, port: Number(port), credential }));
    } catch (error) {
      log.warn({ reason: messageOf(error) }, 'The embedded nats-server could not be started again.');
      return false;
    }

    this.#options.faults.clear(STORING);
    log.info('The embedded nats-server has been started again, since it may have failed to write.');
    return true;
  }

  /** Finds the faults that leave no trace in the disk's free space: a brief shortage, a quota, or a bad sector. */
  async #hasLoggedWriteFault(): Promise<boolean> {
    const file = await open(join(this.#options.folder, 'server.log')).catch(() => undefined);
    if (!file) return false;

    try {
      const { size } = await file.stat();
      const before = this.#logPosition ?? size;
      this.#logPosition = size;

      // A log that has shrunk has been rotated.
      const length = Math.min(size >= before ? size - before : size, MAX_LOG_BYTES);
      const { buffer } = await file.read(Buffer.alloc(length), 0, length, size - length);
      return WRITE_FAULT.test(buffer.toString());
    } catch {
      return false;
    } finally {
      await file.close().catch(() => undefined);
    }
  }
}

/** Describes the fault if the disk is full. When little is free a write decides, since root may use reserved blocks. */
async function diskFault(folder: string): Promise<string | undefined> {
  const disk = await statfs(folder).catch(() => undefined);
  if (!disk || disk.bavail * disk.bsize >= NEEDED_BYTES) return undefined;

  const probe = join(folder, 'probe');
  try {
    await writeFile(probe, Buffer.alloc(NEEDED_BYTES), { flush: true });
    return undefined;
  } catch (error) {
    return `The disk of state_dir is full (${codeOf(error) ?? messageOf(error)}).`;
  } finally {
    await rm(probe, { force: true }).catch(() => undefined);
  }
}
