import type { ForgeServer } from '../server.ts';
import type { GerritChange, Patchset } from './change.ts';

/** What the REST API and the SSH server need of the stand-in for Gerrit. */
export interface GerritBackend extends ForgeServer {
  readonly changes: GerritChange[];
  readonly visible: GerritChange[];
  submitsWholeTopic: boolean;
  hasOwnRequirements: boolean;

  review(change: GerritChange, user: string, input, number?: number);
  abandon(change: GerritChange);
  submit(change: GerritChange, number: number);
  submittedTogether(change: GerritChange);
  filesOf(change: GerritChange, patchset: Patchset);
  labelStatus(change: GerritChange, label: string);
}
