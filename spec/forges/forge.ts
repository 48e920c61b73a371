/** What people do at a forge, in words that every driver's stand-in understands. */
import type { Files, TestRepository } from '../support/git.ts';

export const APP = 'org/app';

export interface Proposal {
  project?: string;
  branch?: string;
  /** The rest of its description, such as a `Depends-On` line. */
  text?: string;
  /** The commit that it is made on. The branch's tip by default. */
  parent?: string;
  /** The branch of the project that it is made from. Without one, a stand-in takes it to be from a fork. */
  head?: string;
}

export interface Proposed {
  project: string;
  number: number;
  branch: string;
  commit: string;
  /** What a `Depends-On` line calls it. */
  address: string;
  head?: string;
}

export interface TestForge {
  readonly driver: string;
  /** The keys of its `[connection]` section. */
  readonly settings: Record<string, string>;
  /** Where its webhooks go. */
  receiver?: (headers: Record<string, string>, body: string) => Promise<number>;

  start(): Promise<void>;
  stop(): Promise<void>;

  /** Makes the project if it is new. */
  repo(project?: string): TestRepository;
  /** For a forge that knows a project by more names than one. */
  trueName?(written: string): string;
  push(files: Files, branch?: string, project?: string): string;
  tag(name: string): void;

  propose(files: Files, proposal?: Proposal): Proposed;
  update(change: Proposed, files: Files): void;
  approve(change: Proposed): void;
  abandon(change: Proposed): void;
  /** What Sluice has written on it. */
  reports(change: Proposed): string[];
}
