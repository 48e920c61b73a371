/** The state of the stand-in for GitHub, from which its API answers. */
import type { Proposed } from '../forge.ts';
import { ForgeServer } from '../server.ts';

export const TOKEN = 'ghp_personal0token';
export const OWN_APP = { id: 42, slug: 'sluice' };

export interface Pull extends Proposed {
  base: string;
  body: string;
  state: 'open' | 'closed';
  draft: boolean;
  labels: string[];
  mergedAs?: string;
  reviews: { id: number; user: string; state: string; commit: string; body: string; at: string }[];
  comments: { id: number; user: string; body: string; at: string }[];
  /** Whether each conversation is resolved. */
  threads: boolean[];
  /** The base of its stack, if it is in one. */
  stackBase?: string;
  createdAt: string;
  updatedAt: string;
}

export interface Protection {
  checks?: string[];
  approvals?: number;
  conversations?: boolean;
  locked?: boolean;
  /** The users of whom one must approve, as the repository's CODEOWNERS would have it. */
  owners?: string[];
  methods?: string[];
  /** A ruleset, and not classic branch protection. */
  isRuleset?: boolean;
}

export abstract class GithubState extends ForgeServer {
  /** What it says of Sluice's rights. */
  mayWrite = true;
  isAdmin = false;
  deletesBranches = false;
  readonly hooks = [];
  readonly rulesets = [];
  mayChangeWorkflows = true;
  /** A fine-grained token has no scopes, and cannot read the check runs of a private repository. */
  isFineGrained = false;
  methods = ['merge', 'squash', 'rebase'];
  /** The steps that are left of each merge in the background, by its id. A look at it takes one. */
  readonly asyncMerges = new Map<string, (() => object)[]>();
  readonly pulls: Pull[] = [];
  readonly statuses: { id: number; commit: string; user: string; context: string; state: string }[] = [];
  readonly checks = [];
  readonly workflowRuns: { id: number; head_branch: string; status: string; conclusion?: string }[] = [];
  /** By `project branch`. */
  readonly protections = new Map<string, Protection>();
  readonly permissions = { reviewer: 'write', owner: 'admin' };
  /** The projects that lack the app, and those that anyone may read. */
  readonly withoutApp = new Set<string>();
  readonly publicProjects = new Set<string>();
  readonly appTokens = new Set<string>();
  /** Who each request came from, as `project user`. */
  readonly callers = new Set<string>();
  /** The requests that count against the rate limit. */
  spent = 0;
  appKey;
}
