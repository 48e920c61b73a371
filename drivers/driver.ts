import type { Dialect, SettingValues } from '../config/dialect.ts';
import type { Sink, Source, SourceOptions } from './source.ts';
import type { Starter } from './starter.ts';

/**
 * All that the rest of Sluice knows of a driver. Its settings and its vocabulary in pipelines are those of a `Dialect`.
 *
 * Every command that reads a site loads every descriptor, so a factory imports its driver's code only when it is
 * called. `sluice doctor` calls the factory, and then the `probe` of what it made.
 */
export interface Driver extends Dialect {
  /** The value of `driver=` in the site file. Pipelines use a driver that has no `connection` by this name. */
  readonly name: string;

  /** Makes a connection that holds projects. A driver with a `connection` has either this or `createSink`. */
  createSource?(options: SourceOptions): Source | Promise<Source>;

  /** Makes a connection that only takes reports. */
  createSink?(options: SourceOptions): Sink | Promise<Sink>;

  /**
   * Gives the folder of a connection's bare repositories, for a driver that keeps them on a disk that all nodes share.
   * Offline commands read them there, and a speculative merge that one node makes need not be made again by another.
   */
  sharedFolder?(settings: SettingValues): string;

  /** With a starter, `sluice init` takes the flag `--NAME` and writes a site for a project on this forge. */
  readonly starter?: Starter;
}
