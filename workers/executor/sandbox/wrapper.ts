import type { ExecutorSettings } from '../../../config/site/site.ts';
import { bubblewrap, type Wrap } from './bubblewrap.ts';

export type WrapperName = ExecutorSettings['executionWrapper'];

export interface Wrapper {
  /** True if steps are confined. Each then has a `/tmp` of its own, in memory. */
  readonly isSandbox: boolean;
  readonly wrap: Wrap;
  /** The site's own files and folders, which no step may see. */
  readonly hidden: readonly string[];
}

/**
 * Throws a `UserError` if the sandbox cannot work here, since jobs run without one only where the site asks for that.
 * `hidden` lists the site's own files and folders, in case they lie below a folder that is shown.
 */
export function openWrapper(name: WrapperName, hidden: readonly string[] = []): Wrapper {
  const isSandbox = name !== 'nullwrap';
  return { isSandbox, hidden, wrap: isSandbox ? bubblewrap(hidden) : (command) => command };
}

/** Chooses the wrapper for a new site: the sandbox, if it works on this machine. */
export function bestWrapper(): WrapperName {
  try {
    openWrapper('bubblewrap');
    return 'bubblewrap';
  } catch {
    return 'nullwrap';
  }
}
