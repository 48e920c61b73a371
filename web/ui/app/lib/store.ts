import { useLayoutEffect, useState } from 'preact/hooks';

/** Holds a value outside any component. Components that use the store render again when the value changes. */
export class Store<Content> {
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

export function useStore<Content>(value: Store<Content>): Content {
  const [, rerender] = useState(value.get());
  useLayoutEffect(() => {
    rerender(value.get());
    return value.listen(rerender);
  }, [value]);
  return value.get();
}
