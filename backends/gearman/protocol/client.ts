/** A client of Sluice's own Gearman server, of `geard` or of `gearmand`. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';

import type { Precedence } from '../../../model/pipeline.ts';
import type { GearmanAddress } from '../settings.ts';
import { ProtocolError, type Frame, type GearmanPacket } from './packets.ts';
import { Peer, readTls } from './peer.ts';

const ANSWER_WITHIN_MS = 60_000;
const NO_ANSWER = 'The server does not answer.';
const MAX_FUNCTIONS = 1_000_000;

const SUBMIT = { high: 'SUBMIT_JOB_HIGH', normal: 'SUBMIT_JOB', low: 'SUBMIT_JOB_LOW' } as const;

interface Submission {
  /** The function, such as `build:test`. */
  readonly name: string;
  readonly unique: string;
  readonly data: string;
  readonly precedence: Precedence;
}

interface JobWatcher {
  onData(text: string): void;
  /** `exception` is what the worker has thrown, if it has. */
  onEnd(exception?: string): void;
}

/** The certificates are read here, so that a missing file is found at start and not at the first connection. */
export function gearmanDialer(address: GearmanAddress): (signal: AbortSignal) => Promise<GearmanLink> {
  const { host, port, tls } = address;
  // As in Zuul, the site's own authority vouches for the server, whatever name its certificate has.
  const secure = tls && { ...readTls(tls, 'gearman'), checkServerIdentity: () => undefined };

  return async (signal) => {
    const socket = secure ? connectTls({ host, port, ...secure }) : connect({ host, port });
    const limit = setTimeout(() => socket.destroy(new Error(NO_ANSWER)), ANSWER_WITHIN_MS);
    try {
      await once(socket, secure ? 'secureConnect' : 'connect', { signal });
      return new GearmanLink(socket);
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(limit);
    }
  };
}

/** Returns true if the frame has completed the answer that the listener waits for. */
type Listener<Answer> = (frame: Answer) => boolean;

/** One connection to a Gearman server. Once it has closed, every call rejects and no watcher is called again. */
export class GearmanLink {
  /** Resolves to the reason why the connection has closed. */
  readonly closed: Promise<string>;
  readonly #peer: Peer;
  readonly #watchers = new Map<string, JobWatcher>();
  /** A server answers each kind of question in the order of asking. */
  readonly #forPackets: Listener<GearmanPacket>[] = [];
  readonly #forLines: Listener<string>[] = [];
  readonly #failures = new Set<(error: Error) => void>();
  #fault: Error | undefined;

  constructor(socket: Socket) {
    this.#peer = new Peer(socket, 'request', (frame) => this.#onFrame(frame));
    this.closed = this.#peer.closed.then((fault = 'The connection has ended.') => {
      this.#fault = new Error(fault);
      for (const fail of this.#failures) fail(this.#fault);
      return fault;
    });
  }

  get isOpen(): boolean {
    return this.#fault === undefined;
  }

  /** Resolves to the job's handle. Without a watcher, the job outlives the connection. */
  submit({ name, unique, data, precedence }: Submission, watcher?: JobWatcher): Promise<string> {
    return this.#ask((resolve, reject) => {
      this.#peer.send(watcher ? SUBMIT[precedence] : `${SUBMIT[precedence]}_BG`, name, unique, data);

      this.#forPackets.push(({ type, args }) => {
        if (type === 'ERROR') reject(new Error(`The server refuses the job: ${args.join(' ')}`));
        // The watcher is set at once, since the worker's first data may be the very next frame.
        else if (watcher) this.#watchers.set(String(args[0]), watcher);
        resolve(String(args[0]));
        return true;
      });
    });
  }

  /** Resolves to true if the job was still waiting. */
  cancel(handle: string): Promise<boolean> {
    return this.#ask((resolve) => {
      this.#peer.say([`cancel job ${handle}`]);

      this.#forLines.push((line) => {
        if (line.startsWith('OK')) this.#watchers.delete(handle);
        resolve(line.startsWith('OK'));
        return true;
      });
    });
  }

  functions(): Promise<ReadonlySet<string>> {
    const names = new Set<string>();

    return this.#ask((resolve) => {
      this.#peer.say(['status']);

      this.#forLines.push((line) => {
        if (line === '.') resolve(names);
        else if (names.size < MAX_FUNCTIONS) names.add(line.split('\t', 1)[0] ?? '');
        return line === '.';
      });
    });
  }

  close(): void {
    this.#peer.close();
  }

  async #ask<Answer>(
    send: (resolve: (answer: Answer) => void, reject: (error: Error) => void) => void,
  ): Promise<Answer> {
    if (this.#fault) throw this.#fault;

    const limit = setTimeout(() => this.#peer.close(NO_ANSWER), ANSWER_WITHIN_MS);
    let fail: (error: Error) => void = () => undefined;
    try {
      return await new Promise((resolve, reject) => {
        this.#failures.add((fail = reject));
        send(resolve, reject);
      });
    } finally {
      clearTimeout(limit);
      this.#failures.delete(fail);
    }
  }

  #onFrame(frame: Frame): void {
    if (typeof frame === 'string') return answer(this.#forLines, frame);
    if (frame.type === 'JOB_CREATED' || frame.type === 'ERROR') return answer(this.#forPackets, frame);

    const [handle = '', text = ''] = frame.args.map(String);
    const watcher = this.#watchers.get(handle);
    if (frame.type === 'WORK_STATUS') watcher?.onData('');
    if (frame.type === 'WORK_DATA' || (frame.type === 'WORK_COMPLETE' && text)) watcher?.onData(text);

    if (frame.type === 'WORK_COMPLETE' || frame.type === 'WORK_FAIL' || frame.type === 'WORK_EXCEPTION') {
      this.#watchers.delete(handle);
      watcher?.onEnd(frame.type === 'WORK_EXCEPTION' ? text : undefined);
    }
  }
}

function answer<Answer>(listeners: Listener<Answer>[], frame: Answer): void {
  const [first] = listeners;
  if (!first) throw new ProtocolError('The server has answered what was not asked.');
  if (first(frame)) listeners.shift();
}
