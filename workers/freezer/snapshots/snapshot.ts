/**
 * A snapshot is the stored input of a layout. It names no commit, so a merge that leaves configuration alone leaves the
 * snapshot alone, and an edit stores only its own branch again.
 */
import type { TenantSettings } from '../../../config/tenant/settings.ts';
import type { ConfigProblem } from '../../../model/pipeline.ts';

export const SNAPSHOT_VERSION = 1;

/** The id of a snapshot's blob is also the id of its layout. */
export interface LayoutSnapshot {
  readonly version: number;
  /** The id of a `StoredTenant`. */
  readonly tenant: string;
  /** The projects are in the same order as in the tenant's settings. */
  readonly projects: readonly ProjectSnapshot[];
  /** The jobs that have become undefined while the tenant was running. No change merges without one of them. */
  readonly lostJobs?: readonly string[];
}

export interface StoredTenant {
  readonly settings: TenantSettings;
  /** The problems in the tenant file that did not keep it from loading. */
  readonly problems: readonly ConfigProblem[];
}

export interface ProjectSnapshot {
  readonly defaultBranch: string;
  readonly branches: readonly string[];
  /** This has only the branches that are loaded and hold configuration. */
  readonly configs: readonly BranchSnapshot[];
  /** Says what is wrong with the project. Its configuration is then the last that could be read. */
  readonly fault?: string;
  /** This is set if the project could not be read. `stale` has an earlier reading to go by, and `unknown` has none. */
  readonly unread?: 'stale' | 'unknown';
}

/** The configuration of a branch at some commit. */
export interface ConfigVersion {
  /** Two commits have the same fingerprint if their configuration files are the same. */
  readonly fingerprint: string;
  /** The id of a list of `StoredFile`. */
  readonly files: string;
}

export interface BranchSnapshot extends ConfigVersion {
  readonly branch: string;
  /** The items that the branch's errors would drop, grouped by the earlier versions that they are kept from. */
  readonly kept?: readonly KeptVersion[];
}

export interface KeptVersion extends ConfigVersion {
  readonly keys: readonly string[];
}

/** `id` is the file's object id in git. */
export type StoredFile = { readonly path: string } & (
  { readonly id: string; readonly bytes: Uint8Array } | { readonly fault: string }
);

/** This is the fingerprint of a commit that has no configuration files. */
export const NO_CONFIGURATION = '';

export function fingerprintIn({ configs }: ProjectSnapshot, branch: string): string {
  return configs.find((config) => config.branch === branch)?.fingerprint ?? NO_CONFIGURATION;
}

/** An override gives a branch the configuration of some commit, in place of the snapshot's. */
export interface Override {
  /** The index of the project in the tenant. */
  readonly project: number;
  readonly branch: string;
  readonly commit: string;
  readonly fingerprint: string;
}
