import type { PositionPatch } from '../../../model/work/source.ts';
import type { Position } from '../../source.ts';

const VERSION = '1';

/** A remote connection's position, with the edits that are not yet stored. Its values are JSON. */
export class PositionDraft {
  readonly #position: Position;
  readonly #edits = new Map<string, string | null>();

  constructor(position: Position) {
    this.#position = position;
    if ((position.get('version') ?? VERSION) !== VERSION) {
      throw new Error("This connection's state was stored by a later release of Sluice. Upgrade this node.");
    }
  }

  /** The value is not validated, so the caller must name the type that was stored. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
  get<Value>(key: string): Value | undefined {
    const text = this.#text(key);
    return text === undefined ? undefined : (JSON.parse(text) as Value);
  }

  set(key: string, value: unknown): void {
    const text = value === undefined ? undefined : JSON.stringify(value);
    if (this.#text(key) === text) return;

    if (!this.#position.has('version')) this.#edits.set('version', VERSION);
    this.#edits.set(key, text ?? null);
  }

  /** Returns the keys that start with the prefix, with the prefix removed. */
  keysUnder(prefix: string): string[] {
    const keys = new Set(
      [...this.#position.keys(), ...this.#edits.keys()].filter((key) => key.startsWith(prefix)),
    );
    return [...keys].filter((key) => this.#edits.get(key) !== null).map((key) => key.slice(prefix.length));
  }

  /**
   * Deletes the key once `limit` later keys of its kind have been retired, provided that its value is still marked
   * `closed`.
   */
  retire(key: string, limit: number, kind?: string): void {
    const counter = kind === undefined ? 'retired' : `retired ${kind}`;
    const count = this.get<number>(counter) ?? 0;
    const slot = `${counter} ${count % limit}`;
    const oldest = this.get<string>(slot);

    if (oldest !== undefined && oldest !== key && this.get<{ closed?: boolean }>(oldest)?.closed)
      this.set(oldest, undefined);
    this.set(slot, key);
    this.set(counter, count + 1);
  }

  patch(): PositionPatch {
    return [...this.#edits];
  }

  #text(key: string): string | undefined {
    return (this.#edits.has(key) ? this.#edits.get(key) : this.#position.get(key)) ?? undefined;
  }
}
