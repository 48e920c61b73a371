import type { Platform } from '../../runtime/platform.ts';
import type { Clock } from './clock.ts';
import type { Random } from './random.ts';

/** How badly the network behaves. */
export interface Weather {
  maxDelayMs: number;
  /** The chance that a call fails, before or after it has taken effect. */
  errors: number;
  /** The chance that a request or a message is delivered twice. */
  repeats: number;
  /** The chance that one delay is very long. */
  stalls: number;
}

export const CALM: Weather = { maxDelayMs: 1, errors: 0, repeats: 0, stalls: 0 };

export interface Nature {
  clock: Clock;
  random: Random;
  weather: Weather;
}

/** One run of one node's process. When it is frozen nothing reaches it, and when it is dead nothing ever will. */
export class Machine {
  state: 'running' | 'frozen' | 'dead' = 'running';
  thawedAtMs = -Infinity;
  readonly node: string;
  readonly incarnation: string;
  readonly platform: Platform;
  /** Called when it freezes or dies. */
  readonly onSilence = new Set<() => void>();
  /** Its executor sets this, and its node calls it as it stops. */
  endBuilds = () => {};
  readonly #nature: Nature;
  readonly #missed: (() => void)[] = [];

  constructor(node: string, nature: Nature, skewMs = 0) {
    const { clock, random } = nature;
    this.node = node;
    this.incarnation = random.id();
    this.#nature = nature;

    this.platform = {
      nowMs: () => clock.nowMs + skewMs,
      randomId: () => random.id(),
      after: (delayMs, action) => {
        let isCancelled = false;
        const cancel = clock.after(delayMs, () => this.#run(() => isCancelled || action()), true);
        return () => {
          isCancelled = true;
          cancel();
        };
      },
    };
  }

  /** Runs something here after a network delay. */
  receive(action: () => void): void {
    this.#nature.clock.after(this.#delayMs(), () => this.#run(action));
  }

  delay(): Promise<void> {
    return new Promise((resolve) => this.receive(resolve));
  }

  /** Runs something on a server. Once it is sent it happens, whatever becomes of this machine. */
  call<T>(operation: () => T): Promise<T> {
    const { clock, random, weather } = this.#nature;
    const fault = random.chance(weather.errors) ? random.pick(['before', 'after']) : undefined;

    return new Promise((resolve, reject) => {
      clock.after(this.#delayMs(), () => {
        try {
          const result = fault === 'before' ? undefined : operation();
          if (fault) throw new Error('The call timed out.');
          this.receive(() => resolve(result as T));
        } catch (error) {
          this.receive(() => reject(error));
        }
      });
    });
  }

  silence(state: 'frozen' | 'dead'): void {
    this.state = state;
    for (const listener of this.onSilence) listener();
  }

  thaw(): void {
    this.state = 'running';
    this.thawedAtMs = this.#nature.clock.nowMs;
    for (const action of this.#missed.splice(0)) this.#nature.clock.after(0, () => this.#run(action));
  }

  #run(action: () => unknown): void {
    if (this.state === 'running') action();
    else if (this.state === 'frozen') this.#missed.push(action);
  }

  #delayMs(): number {
    const { random, weather } = this.#nature;
    return random.between(1, random.chance(weather.stalls) ? 2000 : weather.maxDelayMs);
  }
}
