/** The machines that jobs run on. */

/** What a job asks for: a name by which its playbooks know the node, and the label that the pool serves. */
export interface NodeWish {
  readonly name: string;
  readonly label: string;
}

export interface Nodeset {
  readonly name?: string;
  readonly nodes: readonly NodeWish[];
  readonly groups: readonly { readonly name: string; readonly nodes: readonly string[] }[];
}

export type NodeAccess =
  /** The executor's own machine, inside the job's sandbox. */
  | { readonly type: 'local' }
  | {
      readonly type: 'ssh';
      readonly host: string;
      readonly port: number;
      /** The executor's `default_username` by default. */
      readonly username?: string;
      /** Each as `TYPE BASE64`. The node must present one of them. */
      readonly hostKeys: readonly string[];
    };

/** A node that a provider has made ready. */
export interface Machine {
  readonly id: string;
  readonly provider: string;
  readonly label: string;
  readonly access: NodeAccess;
  readonly pythonPath?: string;
  /** Only executors of this zone can reach it. */
  readonly zone?: string;
}

/** The alternative of a job's nodeset that the pool could serve, with a machine for each of its nodes. */
export interface GrantedNodes extends Omit<Nodeset, 'nodes'> {
  readonly nodes: readonly (Machine & NodeWish)[];
}
