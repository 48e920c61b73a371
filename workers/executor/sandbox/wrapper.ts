import type { ExecutorSettings } from '../../../config/site/site.ts';
import { bubblewrap } from './bubblewrap.ts';

export type WrapperName = ExecutorSettings['executionWrapper'];

/** What one step sees of this machine besides the system's programs. Each path keeps its name. */
export interface Confinement {
  /** No job may be able to replace one of these, or a folder above it: a link there would be followed. */
  readonly readOnly: readonly string[];
  readonly writable: readonly string[];
  /** A folder for the wrapper's own files, which the step cannot write to. */
  readonly scratch: string;
  readonly home: string;
  readonly cwd: string;
}

export interface Wrapper {
  /** Whether each step has a `/tmp` of its own, in memory. */
  readonly isSandbox: boolean;
  wrap(command: readonly string[], confinement: Confinement): readonly string[];
}

const NULLWRAP: Wrapper = { isSandbox: false, wrap: (command) => command };

/**
 * Throws a `UserError` if it cannot work here: jobs run without a sandbox only where the site has asked for that.
 * `hidden` are the site's own files and folders, in case they lie below one that is shown.
 */
export function openWrapper(name: WrapperName, hidden: readonly string[] = []): Wrapper {
  return name === 'nullwrap' ? NULLWRAP : bubblewrap(hidden);
}

/** For a new site. */
export function bestWrapper(): WrapperName {
  try {
    openWrapper('bubblewrap');
    return 'bubblewrap';
  } catch {
    return 'nullwrap';
  }
}
