import { UserError } from '../model/faults/errors.ts';

const FRESH_FOR_MS = 200;

/** Lets all who ask the same thing share one answer, so that their number never slows a cell. */
export class SharedAnswers<Answer> {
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

  /** After a change, so that whoever made it sees it. */
  forget(key = ''): void {
    this.#answers.delete(key);
  }
}
