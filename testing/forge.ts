import type { JsonObject } from '../model/values/json.ts';
import type { Awaitable } from './cases.ts';

/** The content of files, by path. */
export type FileEdits = Readonly<Record<string, string>>;

export interface ProposedChange {
  readonly commit: string;
  /** What a `Depends-On` line calls the change. */
  readonly address: string;
}

/** Takes a webhook, and resolves to the HTTP status of the answer. */
export type WebhookTarget = (headers: Record<string, string>, body: string) => Promise<number>;

/** A forge, real or a stand-in, and what people do there. Unless a project is named, it is `org/app`, on `main`. */
export interface ForgeUnderTest<Proposed extends ProposedChange = ProposedChange> {
  /** The keys of a `[connection]` section that reaches the forge. */
  readonly settings: Readonly<Record<string, string>>;
  /** The owner of the projects `app` and `lib`, at a forge that does not allow the name `org`. */
  readonly owner?: string;
  /** The options of a reporter that merges, as a gate would write them. */
  readonly mergeOptions: JsonObject;

  /** The suite sets this, and a forge that has webhooks sends them here. */
  receiver?: WebhookTarget;
  /** Resolves when the webhooks that are on their way have been received. */
  readonly webhooks?: Promise<unknown>;

  /** Makes a project whose branch `main` holds only a file `README`, and returns the path of its bare repository. */
  createProject(project: string): Awaitable<string>;
  /** Commits straight to the branch, and returns the commit. */
  push(files: FileEdits): Awaitable<string>;
  /** Makes a lightweight tag at the tip of the branch. */
  tag(name: string): Awaitable<void>;

  /** `text` is the rest of the change's description. */
  propose(files: FileEdits, options?: { project?: string; text?: string }): Awaitable<Proposed>;
  /** Replaces the change's commit with one that has these files, and sets `change.commit` to it. */
  update(change: Proposed, files: FileEdits): Awaitable<void>;
  /** Does all that a person must do before a gate may merge the change. */
  approve(change: Proposed): Awaitable<void>;
  abandon(change: Proposed): Awaitable<void>;
  /** Returns the text of each report that Sluice has left on the change. */
  reports(change: Proposed): Awaitable<readonly string[]>;

  stop(): Awaitable<void>;
}
