import { isIPv4, isIPv6 } from 'node:net';

import type { ProviderLimits, ProviderRule } from '../config/site/providers.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { Machine } from '../model/node.ts';
import type { CreateNode } from '../model/work/provider.ts';

/** All that the rest of Sluice knows of a kind of provider. */
export interface ProviderDriver<
  Settings extends ProviderLimits = ProviderLimits,
> extends ProviderRule<Settings> {
  /** The value of `driver=` in a `[provider]` section. */
  readonly name: string;
  /** Is called when the provider is first needed, and should import heavy code only then. `name` is the section's. */
  createProvider(settings: Settings, name: string): Provider | Promise<Provider>;
}

export type MadeNode = Omit<Machine, 'id' | 'provider'>;

/** Where nodes come from. Each method may be called twice with the same id. */
export interface Provider {
  /** Resolves once the node can be used. If it rejects, the node is deleted. */
  create(order: CreateNode, signal: AbortSignal): Promise<MadeNode>;
  /** The node need not exist. */
  delete?(id: string, signal: AbortSignal): Promise<void>;
  /** The ids of the nodes that exist. Those that the pool does not know are deleted. */
  list?(signal: AbortSignal): Promise<string[]>;
  /** For `sluice doctor`: rejects, with the remedy, if no node could be made. It must make none. */
  probe?(): Promise<void>;
  /** Releases whatever would keep the process alive. The nodes stay. */
  close?(): Promise<void>;
}

/** What jobs are told of a node whose one known address is this. */
export function addressDetails(host: string): JsonObject {
  return {
    interface_ip: host,
    ...(isIPv4(host) && { public_ipv4: host, private_ipv4: host }),
    ...(isIPv6(host) && { public_ipv6: host }),
  };
}
