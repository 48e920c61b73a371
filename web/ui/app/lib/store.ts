import { useLayoutEffect, useState } from 'preact/hooks';

/** A value outside any component. Those that use it are drawn again when it changes. */
export class Value<Content> {
  #content: Content;
  readonly #listeners = new Set<(content: Content) => void>();

  constructor(content: Content) {
    this.#content = content;
  }

  get(): Content {
    return this.#content;
  }

  set(content: Content): void {
    this.#content = content;
    for (const listener of this.#listeners) listener(content);
  }

  listen(listener: (content: Content) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useValue<Content>(value: Value<Content>): Content {
  const [, show] = useState(value.get());
  useLayoutEffect(() => {
    show(value.get());
    return value.listen(show);
  }, [value]);
  return value.get();
}
