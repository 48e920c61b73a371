/**
 * Pairs each element of a live list with a key for rendering. If the position were the key, a link that has the focus
 * would turn into another element's link whenever the list shifts. Repeats are numbered, since keys must be unique.
 */
export function withKeys<Element>(
  elements: readonly Element[],
  keyOf: (element: Element) => string,
): [key: string, element: Element][] {
  const counts = new Map<string, number>();

  return elements.map((element) => {
    const key = keyOf(element);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return [`${count} ${key}`, element];
  });
}
