import { isIPv4, isIPv6 } from 'node:net';

import type { ProviderLimits, ProviderRule } from '../config/site/providers.ts';
import type { Machine } from '../model/node.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { CreateNode } from '../model/work/provider.ts';

/** All that the rest of Sluice knows of a kind of provider. */
export interface ProviderDriver<
  Settings extends ProviderLimits = ProviderLimits,
> extends ProviderRule<Settings> {
  /** The value of `driver=` in a `[provider]` section. */
  readonly name: string;
  /** Makes a provider when it is first needed, and should import heavy code only then. `name` is the section's. */
  createProvider(settings: Settings, name: string): Provider | Promise<Provider>;
}

export type CreatedNode = Omit<Machine, 'id' | 'provider'>;

/** A provider makes and removes nodes. Each method may be called twice with the same id. */
export interface Provider {
  /** Resolves once the node can be used. If it rejects, the node is deleted. */
  create(request: CreateNode, signal: AbortSignal): Promise<CreatedNode>;
  /** Removes a node, which need not exist. */
  delete?(id: string, signal: AbortSignal): Promise<void>;
  /** Lists the ids of the nodes that exist. Any that the pool does not know is deleted. */
  list?(signal: AbortSignal): Promise<string[]>;
  /** For `sluice doctor`: rejects, with the remedy, if no node could be made. It must make none. */
  probe?(): Promise<void>;
  /** Releases whatever would keep the process alive. The nodes stay. */
  close?(): Promise<void>;
}

/** Returns the address variables that jobs get for a node of which only this address is known. */
export function addressDetails(host: string): JsonObject {
  return {
    interface_ip: host,
    ...(isIPv4(host) && { public_ipv4: host, private_ipv4: host }),
    ...(isIPv6(host) && { public_ipv6: host }),
  };
}
