/** What the built-in server knows: its connections, and their functions and jobs. It is all in memory. */
import { randomBytes } from 'node:crypto';

import type { Precedence } from '../../../model/pipeline.ts';
import { ProtocolError } from './packets.ts';
import type { Peer } from './peer.ts';

export const MAX_JOBS = 100_000;
const MAX_JOB_BYTES = 256 * 2 ** 20;
const MAX_FUNCTIONS = 200_000;

/** A function's name is shown in lines with tabs between their columns, so it may hold no control character. */
const FIT_NAME = /^\P{Cc}{1,512}$/u;

export interface GearmanPeer {
  readonly peer: Pick<Peer, 'send' | 'address'>;
  readonly number: number;
  readonly functions: Set<string>;
  id: string;
  isAsleep: boolean;
}

export interface Job {
  readonly handle: string;
  readonly name: string;
  readonly unique: Buffer;
  readonly data: Buffer;
  readonly precedence: Precedence;
  /** A background job has no client. */
  readonly client?: GearmanPeer;
  worker?: GearmanPeer;
  progress?: readonly string[];
}

export interface Tally {
  jobs: number;
  running: number;
  workers: number;
}

export class JobQueue {
  readonly members = new Set<GearmanPeer>();
  /** The key is the job's handle. */
  readonly jobs = new Map<string, Job>();
  /** The jobs that wait for a worker, in the order of serving. */
  readonly #waiting = { high: new Set<Job>(), normal: new Set<Job>(), low: new Set<Job>() };
  /** A function stays known when its workers have gone, so that its builds wait out their restart. */
  readonly #known = new Set<string>();
  /** Handles have a random prefix, so that a handle from before a restart names no job. */
  readonly #run = randomBytes(4).toString('hex');
  #count = 0;
  #bytes = 0;

  join(peer: GearmanPeer['peer']): GearmanPeer {
    const member = { peer, number: ++this.#count, functions: new Set<string>(), id: '-', isAsleep: false };
    this.members.add(member);
    return member;
  }

  /** As with Zuul's own server, the jobs that a departing worker was running fail, and a client's are dropped. */
  leave(member: GearmanPeer): void {
    this.members.delete(member);

    for (const job of this.jobs.values()) {
      if (job.worker === member) job.client?.peer.send('WORK_FAIL', job.handle);
      if (job.worker ? job.worker === member : job.client === member) this.remove(job);
    }
  }

  register(member: GearmanPeer, name: string): void {
    if (!this.#known.has(name) && this.#known.size >= MAX_FUNCTIONS) this.#forgetUnserved();
    if (!this.#known.has(name) && this.#known.size >= MAX_FUNCTIONS)
      throw new ProtocolError(`The server knows ${MAX_FUNCTIONS} functions, and takes no more.`);

    this.#known.add(fit(name));
    member.functions.add(name);
    if (member.isAsleep) this.sleep(member);
  }

  /** Returns nothing if the server is full. */
  add(submitted: Omit<Job, 'handle'>): Job | undefined {
    if (this.jobs.size >= MAX_JOBS || this.#bytes + sizeOf(submitted) > MAX_JOB_BYTES) return undefined;

    const job = { ...submitted, name: fit(submitted.name), handle: `H:${this.#run}:${++this.#count}` };
    this.jobs.set(job.handle, job);
    this.#waiting[job.precedence].add(job);
    this.#bytes += sizeOf(job);

    for (const member of this.members) if (member.isAsleep && member.functions.has(job.name)) wake(member);
    return job;
  }

  remove(job: Job): void {
    this.jobs.delete(job.handle);
    this.#waiting[job.precedence].delete(job);
    this.#bytes -= sizeOf(job);
  }

  /** A job may have come since the worker was told that there is none. */
  sleep(member: GearmanPeer): void {
    member.isAsleep = true;
    if (this.#nextFor(member)) wake(member);
  }

  grab(member: GearmanPeer): Job | undefined {
    const job = this.#nextFor(member);
    member.isAsleep = false;
    if (!job) return undefined;

    this.#waiting[job.precedence].delete(job);
    job.worker = member;
    return job;
  }

  /** Counts the jobs and workers of each function that a worker has ever offered. */
  tallies(): Map<string, Tally> {
    const tallies = new Map([...this.#known].map((name) => [name, { jobs: 0, running: 0, workers: 0 }]));
    const count = (name: string, what: keyof Tally) => {
      const tally = tallies.get(name);
      if (tally) tally[what]++;
    };

    for (const { functions } of this.members) for (const name of functions) count(name, 'workers');
    for (const { name, worker } of this.jobs.values()) {
      count(name, 'jobs');
      if (worker) count(name, 'running');
    }
    return tallies;
  }

  #nextFor({ functions }: GearmanPeer): Job | undefined {
    for (const jobs of Object.values(this.#waiting))
      for (const job of jobs) if (functions.has(job.name)) return job;
    return undefined;
  }

  #forgetUnserved(): void {
    for (const [name, { workers }] of this.tallies()) if (workers === 0) this.#known.delete(name);
  }
}

function wake(member: GearmanPeer): void {
  member.isAsleep = false;
  member.peer.send('NOOP');
}

function sizeOf({ unique, data }: Pick<Job, 'unique' | 'data'>): number {
  return unique.length + data.length;
}

export function fit(name: string): string {
  if (FIT_NAME.test(name)) return name;
  throw new ProtocolError('A name is empty, is longer than 512 characters, or has a control character.');
}
