/** The changes and tags that authors push while the faults go on. */
import { setTimeout as delay } from 'node:timers/promises';

import type { GitlabForge } from '../../forges/gitlab/forge.ts';
import type { LocalForge } from '../../forges/local.ts';
import type { Random } from '../../simulator/random.ts';
import type { Cluster } from '../cluster.ts';
import type { Submitted, Tagged } from './checker.ts';

const MAX_OUTSTANDING = 12;
export const STALL_MS = 150_000;

export class Load {
  readonly submitted: Submitted[] = [];
  readonly tags: Tagged[] = [];
  isOver = false;
  readonly #near: LocalForge;
  readonly #forges;
  readonly #random: Random;
  #outstanding: Submitted[] = [];
  #timer?: NodeJS.Timeout;

  constructor(near: LocalForge, far: GitlabForge, random: Random) {
    this.#near = near;
    this.#forges = [near, near, far];
    this.#random = random;
  }

  get reported(): number {
    return this.submitted.length - this.#outstanding.length;
  }

  begin(): void {
    this.#timer = setInterval(() => this.#look().length < MAX_OUTSTANDING && this.#submit(), 500);
  }

  async without(fault: () => Promise<void>): Promise<void> {
    clearInterval(this.#timer);
    await fault();
    this.begin();
  }

  tag(kind: 'old' | 'new'): void {
    const [forge, name] = [this.#near, `${kind}-${this.tags.length}`];
    const commit = forge.repo().commit({ name }, 'refs/heads/main');
    forge.repo().git('tag', name, commit);
    this.tags.push({ forge, name, commit });
  }

  /** Waits for one more change to be done. It does for the nodes what a service manager would. */
  async progress({ nodes }: Cluster): Promise<void> {
    for (const [before, startMs] = [this.reported, Date.now()]; this.reported === before; await delay(250)) {
      if (Date.now() - startMs > STALL_MS)
        throw new Error(
          `Nothing has been done for ${STALL_MS / 1000} s. Waiting: ${this.#outstanding.map(({ file }) => file)}`,
        );
      for (const node of nodes) if (!node.isRunning) node.launch();
      this.#look();
    }
  }

  async drain(cluster: Cluster): Promise<void> {
    clearInterval(this.#timer);
    while (this.#outstanding.length > 0) await this.progress(cluster);
  }

  end(): void {
    clearInterval(this.#timer);
    this.isOver = true;
  }

  /** Each forge's are done in order, so only the first few need be asked. */
  #look(): Submitted[] {
    const waiting = new Set();
    this.#outstanding = this.#outstanding.filter(({ forge, change }) => {
      if (!waiting.has(forge) && forge.reports(change).length > 0) return false;
      return waiting.add(forge);
    });
    return this.#outstanding;
  }

  #submit(): void {
    const forge = this.#random.pick(this.#forges);
    const file = `${this.#random.chance(0.1) ? 'bad' : 'good'}-${this.submitted.length}`;
    const change = forge.propose({ [file]: '' });
    forge.approve(change);

    for (const list of [this.submitted, this.#outstanding]) list.push({ forge, change, file });
    if (this.#random.chance(0.1)) this.tag('new');
  }
}
