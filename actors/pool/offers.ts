/** Finds the providers that could serve a request. A nodeset comes from one provider, so its nodes share a network. */
import { ANY_LABEL, type Nodeset, type ProviderSpec } from '../../model/node.ts';
import type { NodeRequest, PoolNode } from './state.ts';

export interface ProviderOffer {
  readonly alternative: number;
  readonly nodeset: Nodeset;
  readonly provider: ProviderSpec;
  /** The provider's slots, which stand for its hosts, that have already failed this request. */
  readonly badSlots: readonly number[];
}

/** Returns the offers for the first alternative that any provider could ever serve. A busy provider still counts. */
export function offersFor(providers: readonly ProviderSpec[], request: NodeRequest): ProviderOffer[] {
  for (const [alternative, nodeset] of request.nodesets?.entries() ?? []) {
    const offers = providers.flatMap((provider) => {
      const failures = request.failures.filter((failure) => failure.provider === provider.name);
      const badSlots = provider.attempts === undefined ? failures.map(({ slot }) => slot) : [];
      const tries = failures.filter((failure) => failure.alternative === alternative).length;

      const offer = { alternative, nodeset, provider, badSlots };
      const isPossible = hasLabels(offer) && tries < (provider.attempts ?? Infinity);
      return isPossible && shortageOf(offer, request.tenant, []) === undefined ? [offer] : [];
    });
    if (offers.length > 0) return offers;
  }
  return [];
}

function hasLabels({ provider: { labels }, nodeset }: Pick<ProviderOffer, 'provider' | 'nodeset'>): boolean {
  return labels.includes(ANY_LABEL) || nodeset.nodes.every(({ label }) => labels.includes(label));
}

/** Returns the limit that keeps an offer from being taken while these nodes of its provider exist, if one does. */
export function shortageOf(
  { provider, nodeset, badSlots }: ProviderOffer,
  tenant: string,
  existing: readonly PoolNode[],
): 'quota' | 'capacity' | undefined {
  const needed = nodeset.nodes.length;
  const ofTenant = existing.filter((node) => node.tenant === tenant).length;
  if (ofTenant + needed > (provider.maxNodesPerTenant ?? Infinity)) return 'quota';

  const unusable = new Set([...badSlots, ...existing.map(({ slot }) => slot)]);
  return unusable.size + needed > provider.capacity ? 'capacity' : undefined;
}

export function freeSlots({ nodeset, badSlots }: ProviderOffer, existing: readonly PoolNode[]): number[] {
  const unusable = new Set([...badSlots, ...existing.map(({ slot }) => slot)]);
  const slots = [];
  for (let slot = 0; slots.length < nodeset.nodes.length; slot++) if (!unusable.has(slot)) slots.push(slot);
  return slots;
}

export function whyNoOffer(providers: readonly ProviderSpec[], request: NodeRequest): string {
  const { failures, nodesets = [] } = request;
  const last = failures.at(-1);
  if (last) return `The provider ${last.provider} could not make its nodes ready. ${last.reason}`;

  const wanted = nodesets.map(({ nodes }) => nodes.map(({ label }) => label).join(' + ')).join(', or ');
  return nodesets.some((nodeset) => providers.some((provider) => hasLabels({ provider, nodeset })))
    ? `No provider has room for all of ${wanted} at once. Raise its limits in the site file.`
    : `No provider serves ${wanted}. Add the labels to one [provider] of the site file.`;
}
