import { UserError } from '../model/faults/errors.ts';

const FRESH_FOR_MS = 200;

/** Shares one answer among all who ask for a key at about the same time, so that many clients never slow a cell. */
export class RequestCache<Answer> {
  readonly #ask: (key: string) => Promise<Answer>;
  readonly #freshForMs: (answer: Answer) => number;
  readonly #maxKeys: number;
  readonly #answers = new Map<string, Promise<Answer>>();

  constructor(
    ask: (key: string) => Promise<Answer>,
    freshForMs: (answer: Answer) => number = () => FRESH_FOR_MS,
    maxKeys = Infinity,
  ) {
    this.#ask = ask;
    this.#maxKeys = maxKeys;
    this.#freshForMs = freshForMs;
  }

  get(key = ''): Promise<Answer> {
    const known = this.#answers.get(key);
    if (known) return known;
    if (this.#answers.size >= this.#maxKeys)
      return Promise.reject(new UserError('Too many are asking. Try again shortly.'));

    const answer = this.#ask(key);
    const expire = (afterMs: number): void => {
      setTimeout(() => this.#answers.get(key) === answer && this.forget(key), afterMs).unref();
    };
    this.#answers.set(key, answer);
    void answer.then(this.#freshForMs, () => FRESH_FOR_MS).then(expire);
    return answer;
  }

  /** Drops a cached answer. Call this after a write, so that the user who made it sees the result. */
  forget(key = ''): void {
    this.#answers.delete(key);
  }
}
