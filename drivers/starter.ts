/** What `sluice init` needs from a forge's driver to write a first site. */
import type { Logger } from 'pino';

import type { CiForge } from './hosted/ci.ts';
import type { HttpClient } from './remote/requests/http.ts';

export interface StarterPlan {
  readonly server: URL;
  readonly project: string;
  /** The path at which the web port takes this connection's webhooks. */
  readonly webhookPath: string;
  /** A random secret with which the forge signs its webhooks. */
  readonly webhookSecret: string;
  /** The token of Sluice's account, if the user has given it. */
  readonly token?: string;
}

export interface ForgeAccess extends Pick<StarterPlan, 'server' | 'project'> {
  readonly token: string;
}

export interface SetupPlan extends ForgeAccess {
  /** This is absent for a site that polls. With `isNewSecret`, a webhook that exists has another secret. */
  readonly webhook?: { readonly url: string; readonly secret: string; readonly isNewSecret: boolean };
  /** The name of the status that the gate posts. */
  readonly gateStatus: string;
}

export interface SetupStep {
  /** Says what was changed or, without a `change`, what is as it should be. */
  readonly text: string;
  readonly change?: () => Promise<unknown>;
}

export interface Starter {
  /** The forge's name in `sluice init --help`, such as `GitHub`. */
  readonly title: string;
  /** A whole command for the examples in that help. */
  readonly usage?: string;
  /** A forge that has no public instance has no default. */
  readonly defaultServer?: string;
  /** What the name of a project must look like, what the help calls it, and an example for the error message. */
  readonly project: { readonly pattern: RegExp; readonly placeholder: string; readonly example: string };
  /** Gives the lines of the forge's `[connection]` section. */
  settings(plan: StarterPlan): string;
  /** The YAML that stands under the connection's name, by pipeline and by key, such as `gate` and `trigger`. */
  readonly pipelines: Readonly<Record<'check' | 'gate', Readonly<Record<string, string>>>>;
  /** Lists what the user must still do at the forge. A step may have several lines. */
  steps(plan: StarterPlan): string[];
  /** Reads the forge, and returns the steps that `--apply` takes in the user's place. It changes nothing itself. */
  planSetup?(plan: SetupPlan, http: HttpClient, log: Logger): Promise<SetupStep[]>;
  /** Gives access to a project's statuses, so that `init` can offer to gate on them. */
  openCi?(plan: ForgeAccess, http: HttpClient, log: Logger): Promise<CiForge>;
}

export function baseUrlOf(server: URL): string {
  return server.href.replace(/\/+$/, '');
}

export function webhookPathOf(connection: string): string {
  return `/api/connection/${encodeURIComponent(connection)}/payload`;
}
