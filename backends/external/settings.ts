/** Reads `[external]`. */
import type { BackendSections } from '../../config/site/backends.ts';

export interface ExternalSettings {
  /** How many jobs that push a branch run at once. As many again may only read statuses. */
  readonly maxBuilds: number;
  /** The longest time between two readings of a commit's statuses. */
  readonly pollIntervalMs: number;
  /** How long a CI may be silent before the change is told so. */
  readonly warnAfterMs: number;
}

export const DEFAULT_SETTINGS: ExternalSettings = {
  maxBuilds: 100,
  pollIntervalMs: 30_000,
  warnAfterMs: 180_000,
};

export function readSettings(file: BackendSections): ExternalSettings {
  const section = file.open('external');
  const inMs = (key: string, maxSeconds: number): number | undefined => {
    const seconds = section.integer(key, 1, maxSeconds);
    return seconds && 1000 * seconds;
  };

  return {
    maxBuilds: section.integer('max_builds', 1, 2000) ?? DEFAULT_SETTINGS.maxBuilds,
    pollIntervalMs: inMs('poll_interval', 3600) ?? DEFAULT_SETTINGS.pollIntervalMs,
    warnAfterMs: inMs('warn_after', 86_400) ?? DEFAULT_SETTINGS.warnAfterMs,
  };
}
