/** The promises as they bear on another CI, which sees only branches and gives only statuses. */
import type { Merge } from '../../../model/speculation.ts';
import type { CiRun, SimCi } from '../ci.ts';
import { planOf, type SimConfig } from '../config.ts';
import { patchesIn, type Forge, type Patch } from '../forge.ts';

interface Evidence {
  forge: Forge;
  ci: SimCi;
  layouts: SimConfig[];
  setup: { ci?: { namesBranches?: boolean } };
}

export interface Landed {
  patch: Patch;
  merge: Merge;
  /** The patches that land with it, as its cycle or its batch. */
  partners: string[];
  /** With lanes, another commit than the tested one may land. */
  isExact: boolean;
}

/** Each status of each voting external job must have been posted as passed, by a run that vouches for the landing. */
export function flawInCiRuns(world: Evidence, landed: Landed, quarantined: Set<string>): string | undefined {
  const { project } = landed.patch.change;

  const flawOfStatus = (status: string) => {
    const passed = world.ci.runs.filter((run) => run.project === project && run.passed.has(status));
    const flaws = passed.map((run) => differenceFrom(world, run, landed));
    return flaws.includes(undefined) ? undefined : (flaws.at(-1) ?? `no CI has passed ${status}`);
  };

  const flaws = world.layouts.map(({ jobs }) =>
    planOf(jobs, 'gate', project)
      .filter(
        ({ name, voting, dependencies }) => voting && dependencies.length === 0 && !quarantined.has(name),
      )
      .flatMap(({ external }) => external?.statuses ?? [])
      .map(flawOfStatus)
      .find(Boolean),
  );
  return flaws.includes(undefined) ? undefined : flaws[0];
}

function differenceFrom({ forge, setup }: Evidence, run: CiRun, { patch, merge, partners, isExact }: Landed) {
  if (!patchesIn(run.commit).includes(patch.id)) return `no CI has passed a commit that has it`;
  if (!isExact) return undefined;
  if (!`${run.commit} `.startsWith(`${merge.commit} `)) return `the CI has passed "${run.commit}"`;

  // Only a status that names its branch tells which siblings its commit was built with.
  const seen = setup.ci?.namesBranches ? run.sees : patchesIn(run.commit);
  const ghost = seen.find((id) => id !== patch.id && !partners.includes(id) && !forge.merged().includes(id));
  return ghost && `the CI has passed it beside ${ghost}, which has not merged`;
}
