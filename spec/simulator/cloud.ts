import type { ProviderSpec } from '../../model/node.ts';
import type { CreateNode, ProviderRequest } from '../../model/work/provider.ts';
import type { SimBuild } from './executor.ts';
import type { Promises } from './checks/promises.ts';

interface CloudWorld {
  promises: Promises;
  builds: SimBuild[];
  setup: { providers?: ProviderSpec[] };
}

/** What the providers have made. A node is known by its provider and slot, as in `rack:0`. */
export class Cloud {
  readonly nodes = new Map<string, CreateNode>();
  /** Providers, or single slots, at which creation fails half way. */
  readonly outages = new Set<string>();
  readonly #world: CloudWorld;

  constructor(world: CloudWorld) {
    this.#world = world;
  }

  perform(request: ProviderRequest) {
    const { provider } = request;
    if (request.type === 'list-nodes') {
      const ids = [...this.nodes.values()].filter((node) => node.provider === provider).map(({ id }) => id);
      return { type: 'nodes-listed', provider, ids };
    }

    const { id } = request;
    if (request.type === 'delete-node') {
      this.nodes.delete(id);
      return { type: 'node-deleted', id };
    }

    const host = `${provider}:${request.slot}`;
    this.nodes.set(id, request);
    if (this.outages.has(provider) || this.outages.has(host)) throw new Error(`${host} is down.`);
    return {
      type: 'node-created',
      machine: { id, provider, access: { type: 'ssh', host, port: 22 }, details: {} },
    };
  }

  /** A build's nodes exist, are its alone, and are within their provider's limits. */
  check(build: SimBuild): void {
    const { promises, builds, setup } = this.#world;
    const isLive = (other: SimBuild) => other.state !== 'ended' && !other.wasCutOff;
    if (!isLive(build)) return;

    const inUse = builds.filter(isLive).flatMap(({ request }) => request.nodeset?.nodes ?? []);
    for (const { id, provider, access } of build.request.nodeset?.nodes ?? []) {
      const { capacity } = setup.providers.find(({ name }) => name === provider);
      const sharers = inUse.filter((node) => node.access.host === access.host);

      promises.expect(this.nodes.has(id), `${build.name} runs on a node that does not exist.`);
      promises.expect(sharers.length === 1, `${build.name} shares ${access.host}.`);
      promises.expect(this.nodes.get(id)?.slot < capacity, `${provider} is over its capacity.`);
    }
  }
}
