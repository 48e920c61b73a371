/** Hands the artifacts that one item's jobs provide to the jobs behind that require them. */
import { patchsetKey } from '../../../model/change.ts';
import { changesOf } from '../../../model/speculation.ts';
import type { ArtifactSupply } from '../../queue-item/messages.ts';
import { itemTesting, nameOf, speculationOf } from '../items.ts';
import type { BuildsetNews } from '../messages.ts';
import { rowOf, type ArtifactProvision, type ArtifactRequest, type QueueItem } from '../state.ts';
import type { Pipeline } from '../strategy.ts';
import { stackFrom } from './speculation.ts';

interface Supplier {
  readonly name: string;
  /** This is absent until the supplier's jobs have been frozen. */
  readonly provisions?: readonly ArtifactProvision[];
}

export function requestArtifacts(
  { demands }: Pipeline,
  id: string,
  { jobId, requires }: ArtifactRequest,
): void {
  demands.set(id, [...(demands.get(id) ?? []), { jobId, requires }]);
}

export function provideArtifacts(
  { provisions }: Pipeline,
  id: string,
  news: Extract<BuildsetNews, { kind: 'provided' }>,
): void {
  const { jobId, result, artifacts } = news;
  const all = provisions.get(id) ?? [];
  provisions.set(
    id,
    all.map((provision) => (provision.jobId === jobId ? { ...provision, result, artifacts } : provision)),
  );
}

/** Keeps the artifacts of an item that is leaving, for later items that carry its changes. */
export function keepArtifacts(pipeline: Pipeline, { id, subjects }: QueueItem): void {
  const provisions = pipeline.provisions.get(id)?.filter(({ result }) => result !== undefined) ?? [];
  if (provisions.length === 0) return;
  for (const change of changesOf(subjects)) pipeline.pastProvisions.set(patchsetKey(change), provisions);
}

export function supplyArtifacts(pipeline: Pipeline): void {
  for (const [id, demands] of pipeline.demands.entries()) {
    const item = rowOf(pipeline.items, id);
    const { generation } = speculationOf(pipeline, id);
    const suppliers = suppliersOf(pipeline, item);

    const open = demands.filter(({ jobId, requires }) => {
      const supply = supplyOf(suppliers, requires);
      if (supply)
        pipeline.context.send(item.actor, { type: 'supply', generation, jobId, ...supply }, item.event);
      return !supply;
    });

    if (open.length === 0) pipeline.demands.delete(id);
    else if (open.length < demands.length) pipeline.demands.set(id, open);
  }
}

/** The items that this one is tested on, and then those that test the changes that it carries, in merging order. */
function suppliersOf(pipeline: Pipeline, { id, carried }: QueueItem): Supplier[] {
  function live(other: string): Supplier {
    const phase = pipeline.buildsets.get(other)?.phase ?? 'preparing';
    const name = nameOf(rowOf(pipeline.items, other));
    return phase === 'preparing' ? { name } : { name, provisions: pipeline.provisions.get(other) ?? [] };
  }

  const suppliers = new Map<string, Supplier>();
  for (const other of [...stackFrom(pipeline, id)].slice(1).reverse()) suppliers.set(other, live(other));

  for (const change of carried) {
    const key = patchsetKey(change);
    const other = itemTesting(pipeline, change)?.id;
    if (other !== undefined) suppliers.set(other, live(other));
    else suppliers.set(key, { name: change.label, provisions: pipeline.pastProvisions.get(key) ?? [] });
  }
  return [...suppliers.values()];
}

/** Returns nothing while the job must still wait for a supplier. */
function supplyOf(
  suppliers: readonly Supplier[],
  requires: readonly string[],
): Pick<ArtifactSupply, 'artifacts' | 'failure'> | undefined {
  const artifacts = [];

  for (const { name, provisions } of suppliers) {
    if (!provisions) return undefined;

    for (const { job, provides, result, artifacts: made = [] } of provisions) {
      const wanted = provides.filter((provided) => requires.includes(provided)).join(', ');
      if (wanted === '' || result === 'SKIPPED') continue;
      if (result === undefined) return undefined;
      if (result !== 'SUCCESS') {
        return {
          artifacts: [],
          failure: `It requires ${wanted} from ${job} of ${name}, which ended with ${result}.`,
        };
      }
      artifacts.push(...made);
    }
  }
  return { artifacts };
}
