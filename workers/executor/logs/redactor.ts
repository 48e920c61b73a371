/** Keeps the texts of secrets out of a build's output. It guards against slips: any encoding gets past it. */
const MASK = '***';

/** A shorter text would be found everywhere, and its masks would give it away. */
const MIN_LENGTH = 4;
const MAX_TEXTS = 5000;

export class Redactor {
  readonly #onFound: () => void;
  /** In Latin-1, which stands for any bytes. The longest come first. */
  #texts: string[] = [];

  constructor(onFound: () => void) {
    this.#onFound = onFound;
  }

  get isIdle(): boolean {
    return this.#texts.length === 0;
  }

  /** Output is searched line by line, so each line counts on its own, also as JSON would write it. */
  add(secrets: readonly string[]): void {
    const lines = secrets.flatMap((secret) => secret.split('\n')).map((line) => line.trim());
    const forms = lines
      .filter((line) => line.length >= MIN_LENGTH)
      .flatMap((line) => [line, JSON.stringify(line).slice(1, -1)])
      .map((form) => Buffer.from(form).toString('latin1'));

    this.#texts = [...new Set([...this.#texts, ...forms])]
      .slice(0, MAX_TEXTS)
      .sort((a, b) => b.length - a.length);
  }

  bytes(bytes: Buffer): Buffer {
    const before = bytes.toString('latin1');
    const after = this.#texts.reduce((text, secret) => text.replaceAll(secret, MASK), before);
    if (after === before) return bytes;

    this.#onFound();
    return Buffer.from(after, 'latin1');
  }

  text(text: string): string {
    return this.isIdle ? text : this.bytes(Buffer.from(text)).toString();
  }
}
