/** Hands the artifacts that one item's jobs provide to the jobs behind that require them. */
import { patchsetKey } from '../../model/change.ts';
import { changesOf } from '../../model/speculation.ts';
import type { Supply } from '../queue-item/messages.ts';
import { entryTesting, nameOf } from './entries.ts';
import type { TestNews } from './messages.ts';
import { stackFrom } from './speculation.ts';
import { rowOf, type Demand, type Entry, type Pipeline, type Provision } from './state.ts';

interface Supplier {
  readonly name: string;
  /** Absent while its jobs are not known. */
  readonly provisions?: readonly Provision[];
}

export function demand({ demands }: Pipeline, id: string, { jobId, requires }: Demand): void {
  demands.set(id, [...(demands.get(id) ?? []), { jobId, requires }]);
}

export function provide(
  { provisions }: Pipeline,
  id: string,
  news: Extract<TestNews, { kind: 'provided' }>,
): void {
  const { jobId, result, artifacts } = news;
  const all = provisions.get(id) ?? [];
  provisions.set(
    id,
    all.map((provision) => (provision.jobId === jobId ? { ...provision, result, artifacts } : provision)),
  );
}

/** For items that come later and carry its changes. */
export function keepProvisions(pipeline: Pipeline, { id, subjects }: Entry): void {
  const provisions = pipeline.provisions.get(id)?.filter(({ result }) => result !== undefined) ?? [];
  if (provisions.length === 0) return;
  for (const change of changesOf(subjects)) pipeline.pastProvisions.set(patchsetKey(change), provisions);
}

export function meetDemands(pipeline: Pipeline): void {
  for (const [id, demands] of pipeline.demands.entries()) {
    const entry = rowOf(pipeline.entries, id);
    const { generation } = rowOf(pipeline.tests, id);
    const suppliers = suppliersOf(pipeline, entry);

    const open = demands.filter(({ jobId, requires }) => {
      const supply = supplyOf(suppliers, requires);
      if (supply)
        pipeline.context.send(entry.actor, { type: 'supply', generation, jobId, ...supply }, entry.event);
      return !supply;
    });

    if (open.length === 0) pipeline.demands.delete(id);
    else if (open.length < demands.length) pipeline.demands.set(id, open);
  }
}

/** In merging order: the items that it is tested on, and whichever test the changes that it carries. */
function suppliersOf(pipeline: Pipeline, { id, carried }: Entry): Supplier[] {
  function live(other: string): Supplier {
    const phase = pipeline.tests.get(other)?.phase ?? 'preparing';
    const name = nameOf(rowOf(pipeline.entries, other));
    return phase === 'preparing' ? { name } : { name, provisions: pipeline.provisions.get(other) ?? [] };
  }

  const suppliers = new Map<string, Supplier>();
  for (const other of [...stackFrom(pipeline, id)].slice(1).reverse()) suppliers.set(other, live(other));

  for (const change of carried) {
    const key = patchsetKey(change);
    const other = entryTesting(pipeline, change)?.id;
    if (other !== undefined) suppliers.set(other, live(other));
    else suppliers.set(key, { name: change.label, provisions: pipeline.pastProvisions.get(key) ?? [] });
  }
  return [...suppliers.values()];
}

/** Nothing while the job must wait. */
function supplyOf(
  suppliers: readonly Supplier[],
  requires: readonly string[],
): Pick<Supply, 'artifacts' | 'failure'> | undefined {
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
