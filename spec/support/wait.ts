import { vi } from 'vitest';

/** Resolves to the first truthy value of `probe`. The limit only ends a test that has already failed. */
export function until<T>(probe: () => T | Promise<T>, timeoutMs = 60_000, intervalMs = 20) {
  return vi.waitUntil(probe, { timeout: timeoutMs, interval: intervalMs });
}
