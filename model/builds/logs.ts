/** How any node reads the logs that an executor keeps. */

/** A piece of a log is at most this large, so that it fits in one message. */
export const MAX_LOG_PIECE_BYTES = 256 * 1024;

/** Beside a build's folder, where no job can write, this file names the tenant whose logs they are. */
export function ownerFileOf(build: string): string {
  return `${build}.tenant`;
}

export interface LogQuery {
  /** A build of any other tenant is treated as unknown. */
  readonly tenant: string;
  readonly build: string;
  /** The path within the build's logs. The empty path is their folder. */
  readonly path: string;
  readonly start: number;
  readonly length: number;
}

export type LogPiece =
  | {
      readonly kind: 'file';
      readonly size: number;
      readonly bytes: Uint8Array;
      /** True if the build was still running before these bytes were read. */
      readonly isRunning: boolean;
    }
  | { readonly kind: 'folder'; readonly names: readonly string[] }
  /** The build is this executor's, and has no such file. */
  | { readonly kind: 'missing'; readonly isRunning: boolean };

/** Resolves to nothing if the build is not known. */
export type LogReader = (query: LogQuery) => Promise<LogPiece | undefined>;
