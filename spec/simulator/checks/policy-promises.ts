/** The first promise in the forms that batches, lanes and reuse give it, and the promise of a freeze. */
import type { Change } from '../../../model/change.ts';
import { changesOf } from '../../../model/speculation.ts';
import type { Land } from '../../../model/work/source.ts';
import type { Write } from '../../../runtime/table.ts';
import { planOf, type SimConfig } from '../config.ts';
import type { SimBuild } from '../executor.ts';
import { patchesIn, type Forge, type Patch } from '../forge.ts';

/** The part of the world against which a merge is checked. */
export interface Evidence {
  forge: Forge;
  layouts: SimConfig[];
  builds: SimBuild[];
}

export function hasPolicies({ pipelines, projects, jobs }: SimConfig): boolean {
  return (
    Object.values(pipelines).some(({ batch }) => batch) ||
    Object.values(projects).some(({ lanes, batch }) => lanes || batch) ||
    Object.values(jobs).some(({ reuseMs }) => reuseMs)
  );
}

export class PolicyPromises {
  /** Jobs that have been in quarantine, and so need not have passed. */
  readonly quarantined = new Set<string>();

  readonly #world: Evidence;
  /** By item, as the gate's journal has them. */
  readonly #changes = new Map<string, Change[]>();
  readonly #landing = new Set<string>();
  readonly #urgent = new Set<string>();
  #isLibFrozen = false;

  constructor(world: Evidence) {
    this.#world = world;
  }

  /** It gives the breach, if there is one. A freeze counts from the record that has its receipt. */
  committed(writes: readonly Write[]): string | undefined {
    const receipts =
      JSON.stringify(writes.filter(([, table]) => table === 'outbox')).match(
        /has (ended )?the freeze (\w+\. Merges in lib are frozen:)?/g,
      ) ?? [];
    const isFrozen = this.#isLibFrozen && receipts.length === 0;
    for (const receipt of receipts)
      this.#isLibFrozen = receipt.includes('lib') || (this.#isLibFrozen && !receipt.includes('ended'));

    for (const [, table, item, value] of writes) {
      if (table === 'entries' && value) this.#changes.set(item, changesOf(value.subjects));
      if (table === 'tallies' && value?.isUrgent) this.#urgent.add(item);
    }

    const landings = writes.filter(([, table]) => table === 'landings');
    const begun = landings
      .filter(([, , item, value]) => value && !this.#landing.has(item))
      .map(([, , item]) => item);
    for (const [, , item, value] of landings) this.#landing[value ? 'add' : 'delete'](item);

    const stopped = begun
      .filter((item) => !this.#urgent.has(item))
      .flatMap((item) => this.#changes.get(item)!)
      .find(({ project }) => project === 'lib');
    return isFrozen && stopped ? `Nothing merges in a freeze: ${stopped.label} has begun to.` : undefined;
  }

  /** Each of its voting jobs must have a build that vouches for it. It gives the flaw, if one has none. */
  flawOf(patch: Patch, request: Land, landed: readonly Patch[]): string | undefined {
    const { layouts, builds } = this.#world;

    const flawOfJob = (job: string) => {
      const passed = builds.filter(
        ({ request, result, sees }) =>
          request.definition === job && result === 'SUCCESS' && sees.includes(patch.id),
      );
      const flaws = passed.map((build) => this.#differenceFrom(build, patch, request, landed));
      return flaws.includes(undefined) ? undefined : (flaws.at(-1) ?? `${job} did not pass`);
    };

    const flaws = layouts.map(({ jobs }) =>
      planOf(jobs, 'gate', patch.change.project)
        .filter(
          ({ name, voting, definition, external, dependencies }) =>
            voting && definition && !external && dependencies.length === 0 && !this.quarantined.has(name),
        )
        .map(({ name }) => flawOfJob(name))
        .find(Boolean),
    );
    return flaws.includes(undefined) ? undefined : flaws[0];
  }

  #differenceFrom(
    { sees, request: { context, definition } }: SimBuild,
    patch: Patch,
    request: Land,
    landed: readonly Patch[],
  ) {
    const { forge, layouts } = this.#world;
    const { project, branch } = patch.change;
    const [{ jobs, pipelines, projects }] = layouts;
    const isReused = jobs[definition]?.reuseMs !== undefined;

    if (context.pipeline !== 'gate' && !isReused) return 'was tested in another pipeline';
    if (layouts.every((layout) => layout.pipelines.gate?.postReview) && !context.postReview)
      return 'was tested with less trust';

    const tested = patchesIn(
      context.future.find((one) => one.project === project && one.branch === branch)?.commit ?? '',
    );
    const inQueue = landed.filter(
      ({ change }) =>
        !isReused &&
        pipelines.gate &&
        projects[project]?.queue &&
        layouts.every((layout) => layout.projects[change.project]?.queue === projects[project].queue),
    );
    const unseen = [
      ...patchesIn(request.merge.commit).filter((id) => !tested.includes(id)),
      ...inQueue.map(({ id }) => id).filter((id) => !sees.includes(id)),
    ].find((id) => this.#meet(id, patch.id));
    if (unseen) return `was tested without ${unseen}`;

    const landing = [...this.#landing]
      .flatMap((item) => this.#changes.get(item)!)
      .map((change) => forge.patchOf(change));
    const idsOf = (patches: Patch[]) => patches.flatMap(({ id, ancestors }) => [id, ...ancestors]);
    const merged = forge.merged();
    const ghost = sees.find((id) => !merged.includes(id) && !idsOf([patch, ...landing]).includes(id));
    if (ghost) return `was tested on ${ghost}, which has not merged`;

    // Only a remote forge, or a dependency on another branch, may part a batch.
    const along = idsOf([
      patch,
      ...[...(request.batch ?? []), ...request.later].map(({ change }) => forge.patchOf(change)),
    ]);
    const mayPart = !forge.describes || landing.some(({ needs }) => needs.length > 0);
    const left = tested.find((id) => !merged.includes(id) && !along.includes(id));
    return left && !mayPart ? `left its branch without ${left}, with which it was tested` : undefined;
  }

  #meet(...ids: string[]): boolean {
    const { forge, layouts } = this.#world;
    const [one, other] = ids.map((id) => {
      const hasLanes = layouts[0]!.projects[forge.patches.get(id)?.change.project ?? '']?.lanes;
      return hasLanes ? forge.filesOf(id) : ['README'];
    });
    const meetsAll = (file: string) => !/^[a-d]$/.test(file);
    return [...one, ...other].some(meetsAll) || one.some((file) => other.includes(file));
  }
}
