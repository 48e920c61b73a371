import type { Logger } from 'pino';

import type { ConnectionSettings } from '../config/site/site.ts';
import type { Pointer } from '../git/lfs/pointers.ts';
import type { FoundObjects } from '../git/lfs/store.ts';
import type { Repository } from '../git/repository.ts';
import type { CommitStyle } from '../git/speculate.ts';
import type { Change, ChangeId } from '../model/change.ts';
import type { Notice } from '../model/event.ts';
import type { Wait } from '../model/faults/wait.ts';
import type { MergeMode } from '../model/pipeline.ts';
import type { Progress } from '../model/progress.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { Land, Landing, PositionPatch, Report } from '../model/work/source.ts';
import type { CiAccess } from './ci.ts';

export type { CiAccess } from './ci.ts';

/**
 * Records how far a connection has read its forge. Keys and values are the driver's own, and at first there are none.
 */
export type Position = ReadonlyMap<string, string>;

export interface PollResult {
  readonly notices: readonly Notice[];
  /** The edits that lead to the position after these notices. */
  readonly patch: PositionPatch;
  /** The number of deliveries, from the first on, that the notices account for. */
  readonly taken?: number;
  /** A source that does not wait sets this, and is next polled after this long, or as soon as a delivery comes. */
  readonly restMs?: number;
  /** The projects that have not been read to their end since this process began to poll, such as an unreachable one. */
  readonly unread?: readonly string[];
  /** The commits of which a delivery has said that they have a new status. External jobs then read them at once. */
  readonly withNewStatus?: readonly string[];
}

export type WebhookVerdict =
  | { readonly outcome: 'accepted'; readonly id: string; readonly delivery: JsonObject }
  /** The webhook is genuine, but says nothing that a pipeline could want. */
  | { readonly outcome: 'ignored' }
  | { readonly outcome: 'forged' | 'malformed'; readonly reason: string };

export interface WebhookTest {
  /** Has the forge send a webhook that starts nothing. */
  send(): Promise<unknown>;
  /** What to check if it does not arrive. */
  readonly remedy: string;
}

export interface Branches {
  readonly defaultBranch: string;
  /** The commit of each branch, by name. */
  readonly tips: ReadonlyMap<string, string>;
  /** A forge that can protect or lock branches fills these in, if they were asked for. */
  readonly unprotected?: ReadonlySet<string>;
  readonly locked?: ReadonlySet<string>;
}

/** Finding the unprotected or locked branches costs requests, so a caller says which it needs. */
export interface ProtectionWanted {
  readonly unprotected?: boolean;
  readonly locked?: boolean;
}

export interface LargeFilesWanted {
  readonly project: string;
  readonly pointers: readonly Pointer[];
  /** The numbers of the project's unmerged changes that are under test. Their forks may have the objects. */
  readonly changes: readonly number[];
  readonly signal: AbortSignal;
}

/** A connection to a forge. Every method may be called twice with the same arguments. */
export interface Source {
  /**
   * Waits until something has happened after the position, or until the signal aborts, and says what.
   * The news counts as delivered only when a later call shows its patch applied.
   */
  poll(position: Position, signal: AbortSignal, deliveries?: readonly JsonObject[]): Promise<PollResult>;

  /** Checks a webhook and keeps what matters of it, with no I/O. What it accepts is stored, and shown to `poll`. */
  readWebhook?(headers: Headers, body: Uint8Array): WebhookVerdict;

  /** Reads a change. Only a driver whose notices do not describe their changes needs this. */
  readChange?(change: ChangeId): Promise<Change>;

  /** Finds the changes that these `Depends-On` targets name at this forge, as `LookedUp` says. It tries once. */
  lookUp?(targets: readonly string[]): Promise<Change[]>;

  /**
   * Lists the branches. Unless the purpose is `listing`, `repository` then has their commits and the project's tags.
   */
  branches(project: string, purpose?: 'listing', wanted?: ProtectionWanted): Promise<Branches>;

  /** Gives the commit of a branch at this moment, if the branch exists. */
  tip(project: string, branch: string): Promise<string | undefined>;

  /** Gives a bare repository on this machine that holds the project's branches and these commits. */
  repository(project: string, commits?: readonly string[]): Promise<Repository>;

  /** Gives the URL or the path of a project's repository, with no credential. Submodules are recognised by it. */
  addressOf?(project: string): Promise<string>;

  /** Fetches Git LFS objects to this machine. Without this, they are read from `lfs/objects` in the repository. */
  largeFiles?(wanted: LargeFilesWanted): Promise<FoundObjects>;

  /** Hints that `repository` may soon be asked for this commit. */
  expect?(project: string, commit: string): void;

  /** True if the speculative commit itself lands. Other forges make a commit of their own, with the same tree. */
  readonly landsTestedCommit?: boolean;

  /** Gives the committer and the message for the commit that will land a change. */
  styleOf?(change: Change, mode: MergeMode): Promise<CommitStyle>;

  /** Gives the signature of a commit that may land. */
  readonly sign?: (commit: Buffer) => Promise<string>;

  /**
   * Finds the commit that the forge made of this one, if it merged the change by a rebase or a squash. Only a driver
   * whose `builtOn` names commits of open changes needs this.
   */
  landedAs?(project: string, branch: string, commit: string): Promise<string | undefined>;

  land(request: Land): Promise<Landing>;

  report(request: Report): Promise<void>;

  /** Without this, the connection's projects can have no external jobs. */
  readonly ci?: CiAccess;

  /** Shows authors where their changes stand. It is given all of that every few seconds, and picks what to send. */
  showProgress?(all: readonly Progress[], signal: AbortSignal): Promise<void>;

  /** For `sluice doctor`: rejects, with the remedy, if these projects can be read but not gated. It writes nothing. */
  probe?(projects: readonly string[]): Promise<void>;

  /** For `sluice doctor`, at a forge that does not tell how its deliveries went. */
  readonly webhookTestOf?: (project: string) => Promise<WebhookTest | undefined>;

  /** Says why the connection's work is held up at this moment, such as a forge that is down. The status shows it. */
  outage?(): string | undefined;

  /** Lists the projects and changes that the source is waiting for, or has set aside. The status shows them. */
  waits?(): readonly Wait[];

  /** A remote source is closed as soon as its node begins to stop, and must then end all that waits. */
  close(): Promise<void>;
}

/** A connection that holds no projects, and only takes reports. */
export type Sink = Pick<Source, 'report' | 'probe' | 'outage' | 'close'>;

/** What a source or a sink is made from. Neither opens anything until it is asked for something. */
export interface SourceOptions {
  readonly connection: ConnectionSettings;
  readonly stateDir: string;
  readonly log: Logger;
  /** The connection's projects that some tenant has. */
  readonly projects: () => Promise<readonly string[]>;
}

/** The site's sources, by the name of their connection. */
export type Sources = ReadonlyMap<string, Source>;
