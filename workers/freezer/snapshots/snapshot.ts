/**
 * What a layout is built from, as it is stored. It names no commit, so a merge that leaves configuration
 * alone leaves the snapshot alone, and an edit writes only its own branch again.
 */
import type { TenantSettings } from '../../../config/tenant/settings.ts';
import type { ConfigProblem } from '../../../model/pipeline.ts';

export const SNAPSHOT_VERSION = 1;

/** The id of its blob is the layout's id. */
export interface Snapshot {
  readonly version: number;
  /** The id of a `StoredTenant`. */
  readonly tenant: string;
  /** In the order of the tenant's projects. */
  readonly projects: readonly ProjectSnapshot[];
  /** The jobs that have become undefined while the tenant was running. No change merges without one of them. */
  readonly lostJobs?: readonly string[];
}

export interface StoredTenant {
  readonly settings: TenantSettings;
  /** Those of the tenant file that did not keep it from loading. */
  readonly problems: readonly ConfigProblem[];
}

export interface ProjectSnapshot {
  readonly defaultBranch: string;
  readonly branches: readonly string[];
  /** Only the branches that are loaded and hold configuration. */
  readonly configs: readonly BranchSnapshot[];
  /** What is wrong with it. Its configuration is then what was read last. */
  readonly fault?: string;
  /** Present if it could not be read: `stale` has an earlier reading to go by, and `unknown` has none. */
  readonly unread?: 'stale' | 'unknown';
}

/** The configuration of a branch at some commit. */
export interface Version {
  readonly fingerprint: string;
  /** The id of a list of `StoredFile`. */
  readonly files: string;
}

export interface BranchSnapshot extends Version {
  readonly branch: string;
  /** The items that its errors have dropped, by the earlier versions that they are taken from. */
  readonly kept?: readonly KeptVersion[];
}

export interface KeptVersion extends Version {
  readonly keys: readonly string[];
}

/** `id` is git's. */
export type StoredFile = { readonly path: string } & (
  { readonly id: string; readonly bytes: Uint8Array } | { readonly fault: string }
);

/** Equal for two commits whose configuration files are. */
export const NO_CONFIGURATION = '';

export function fingerprintIn({ configs }: ProjectSnapshot, branch: string): string {
  return configs.find((config) => config.branch === branch)?.fingerprint ?? NO_CONFIGURATION;
}

/** A branch whose configuration, at some commit, is not the snapshot's. */
export interface Override {
  /** The index of the project in the tenant. */
  readonly project: number;
  readonly branch: string;
  readonly commit: string;
  readonly fingerprint: string;
}
