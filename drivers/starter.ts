/** What `sluice init` needs from a forge's driver to write a first site. */

export interface StarterPlan {
  readonly server: URL;
  readonly project: string;
  /** The path at which the web port takes this connection's webhooks. */
  readonly webhookPath: string;
  /** Random, for the forge to prove itself with. */
  readonly webhookSecret: string;
}

export interface Starter {
  /** Absent for a forge that has no public instance. */
  readonly defaultServer?: string;
  /** What the name of a project must look like, and an example. */
  readonly project: { readonly pattern: RegExp; readonly example: string };
  /** The lines of its `[connection]` section. */
  settings(plan: StarterPlan): string;
  /** The YAML that stands under the connection's name, by pipeline and by key, such as `gate` and `trigger`. */
  readonly pipelines: Readonly<Record<'check' | 'gate', Readonly<Record<string, string>>>>;
  /** What is left to do at the forge. A step may have several lines. */
  steps(plan: StarterPlan): string[];
}

export function baseUrlOf(server: URL): string {
  return server.href.replace(/\/+$/, '');
}
