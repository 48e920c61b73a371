import { Coprocess } from './coprocess.ts';

const MAX_PROCESSES = 16;
const IDLE_MS = 20_000;
const ANSWER_TIMEOUT_MS = 120_000;
/** git never frees the objects that it has parsed, so a busy process is replaced now and then. */
const MAX_USES = 20_000;

interface Slot {
  process?: Coprocess;
  uses: number;
  waiting: number;
  lastTask: Promise<unknown>;
  idleTimer?: NodeJS.Timeout;
}

/** Keeps one git command running for each of the repositories that were used last. */
export class CoprocessPool {
  readonly #args: readonly string[];
  /** The slots by git folder, the least recently used first. */
  readonly #slots = new Map<string, Slot>();
  #waitingForSlot: (() => void)[] = [];

  constructor(args: readonly string[]) {
    this.#args = args;
  }

  /** Gives the task sole use of a repository's process. If the task throws, the process is ended. */
  async use<Result>(gitDir: string, task: (git: Coprocess) => Promise<Result>): Promise<Result> {
    while (!this.#slots.has(gitDir) && !this.#makeRoom()) {
      await new Promise<void>((resolve) => this.#waitingForSlot.push(resolve));
    }

    const slot = this.#slots.get(gitDir) ?? { uses: 0, waiting: 0, lastTask: Promise.resolve() };
    this.#slots.delete(gitDir);
    this.#slots.set(gitDir, slot);
    clearTimeout(slot.idleTimer);
    slot.waiting++;

    const result = slot.lastTask.then(() => this.#run(gitDir, slot, task));
    slot.lastTask = result.catch(() => undefined);
    try {
      return await result;
    } finally {
      if (--slot.waiting === 0) this.#rest(gitDir, slot);
    }
  }

  /** Ends a repository's process, after the tasks that wait for it. */
  async release(gitDir: string): Promise<void> {
    if (this.#slots.get(gitDir)?.process?.alive) await this.use(gitDir, (git) => git.end());
  }

  async #run<Result>(gitDir: string, slot: Slot, task: (git: Coprocess) => Promise<Result>): Promise<Result> {
    if (!slot.process?.alive || ++slot.uses > MAX_USES) {
      void slot.process?.end();
      slot.process = new Coprocess(gitDir, this.#args);
      slot.uses = 0;
    }

    const git = slot.process;
    const timer = setTimeout(() => void git.end(), ANSWER_TIMEOUT_MS);
    git.keepNodeAlive(true);
    try {
      return await task(git);
    } catch (error) {
      void git.end();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #rest(gitDir: string, slot: Slot): void {
    slot.process?.keepNodeAlive(false);
    slot.idleTimer = setTimeout(() => this.#evict(gitDir, slot), IDLE_MS).unref();

    // Waiters are woken later, so that a caller with a next request keeps its process.
    if (this.#waitingForSlot.length > 0) setImmediate(() => this.#wakeWaiters());
  }

  #wakeWaiters(): void {
    if (![...this.#slots.values()].some((slot) => slot.waiting === 0)) return;
    for (const wake of this.#waitingForSlot.splice(0)) wake();
  }

  #makeRoom(): boolean {
    if (this.#slots.size < MAX_PROCESSES) return true;

    const idle = [...this.#slots].find(([, slot]) => slot.waiting === 0);
    if (idle) this.#evict(...idle);
    return idle !== undefined;
  }

  #evict(gitDir: string, slot: Slot): void {
    clearTimeout(slot.idleTimer);
    this.#slots.delete(gitDir);
    void slot.process?.end();
  }
}
