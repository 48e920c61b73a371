const MAX_TEXT_LENGTH = 500;
const MAX_FIELDS = 30;
const OMITTED = '…';
const HIDDEN = '(hidden)';

const SECRET_KEY = /secret|sealed|passw|token|credential|private_?key|authorization/i;
const URL_CREDENTIAL = /\/\/[^\s/@]+@/g;

/**
 * A bounded copy of a value, for people to read. Messages and state hold no secret in the clear, and this also
 * leaves out whatever is named like one.
 */
export function excerptOf(value: unknown, maxValues: number): unknown {
  let left = maxValues;

  function copy(part: unknown): unknown {
    left--;
    if (typeof part === 'string') return shortened(part);
    if (typeof part !== 'object' || part === null) return part;
    if (part instanceof Uint8Array) return `(${part.length} bytes)`;
    return Array.isArray(part) ? copyList(part) : copyFields(part as Record<string, unknown>);
  }

  function copyList(list: readonly unknown[]): unknown[] {
    const kept: unknown[] = [];
    // One long list must leave room for the fields after it.
    for (const floor = left / 2; kept.length < list.length && left > Math.max(0, floor);)
      kept.push(copy(list[kept.length]));
    return kept.length < list.length ? [...kept, `${OMITTED} ${list.length - kept.length} more`] : kept;
  }

  /** Plain fields are kept even when there is no room left, since they say what the value is. */
  function copyFields(fields: Record<string, unknown>): Record<string, unknown> {
    const kept: Record<string, unknown> = {};
    const keys = Object.keys(fields);

    for (const key of keys.slice(0, MAX_FIELDS)) {
      const field = fields[key];
      if (field === undefined || key === '__proto__') continue;

      const isLeftOut = left <= 0 && typeof field === 'object' && field !== null;
      kept[shortened(key)] = SECRET_KEY.test(key) ? HIDDEN : isLeftOut ? OMITTED : copy(field);
    }
    return keys.length > MAX_FIELDS ? { ...kept, [OMITTED]: `${keys.length - MAX_FIELDS} more` } : kept;
  }

  return copy(value);
}

function shortened(text: string): string {
  const safe = text.includes('@') ? text.replace(URL_CREDENTIAL, `//${HIDDEN}@`) : text;
  return safe.length > MAX_TEXT_LENGTH ? safe.slice(0, MAX_TEXT_LENGTH) + OMITTED : safe;
}
