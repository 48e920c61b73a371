/** Masks secrets in a build's output. This guards only against accidents, since any encoding gets past it. */
const MASK = '***';

/** A shorter secret is not masked: it would be found everywhere, and the masks would give it away. */
const MIN_LENGTH = 4;
const MAX_TEXTS = 5000;

export class Redactor {
  readonly #onFound: () => void;
  /** The secrets are held as Latin-1, which can represent any bytes. The longest come first. */
  #texts: string[] = [];

  constructor(onFound: () => void) {
    this.#onFound = onFound;
  }

  get isEmpty(): boolean {
    return this.#texts.length === 0;
  }

  /** Output is searched line by line, so each line of a secret is masked on its own, also in its JSON-escaped form. */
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
    return this.isEmpty ? text : this.bytes(Buffer.from(text)).toString();
  }
}
