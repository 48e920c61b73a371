import { PROPOSED } from '../../../git/refs/change-refs.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Change } from '../../../model/change.ts';
import { describeOpen } from './describe.ts';
import type { Examination } from './examination.ts';
import { changeNotice } from './notices.ts';

/** This exceeds a tenant's default limit, so that the pipeline can see when a chain is too long. */
const MAX_LOOKED_UP = 250;

/** Returns the open changes that these `Depends-On` targets name, and the changes that those depend on in turn. */
export async function lookUp(
  connection: string,
  targets: readonly string[],
  examinationOf: (project: string) => Examination | undefined,
): Promise<Change[]> {
  const wanted = new Set(targets);
  const found = new Map<number, Change>();

  for (const target of wanted) {
    for (const [project, name] of splitsOf(connection, target)) {
      const examination = examinationOf(project);

      for (const change of examination ? await changesNamed(examination, name) : []) {
        found.set(change.number, change);
        if (found.size < MAX_LOOKED_UP) for (const next of change.dependsOn) wanted.add(next);
      }
    }
  }
  return [...found.values()];
}

/** Returns a project's open changes with this name, as the position has them. */
async function changesNamed(examination: Examination, name: string): Promise<Change[]> {
  const { connection, project, repository, draft } = examination;
  const changes: Change[] = [];

  for (const [branch] of repository.eachRef(BRANCHES)) {
    const place = { connection, project, ref: `${PROPOSED}${branch.slice(BRANCHES.length)}/${name}` };
    const known = draft.change(place);
    if (!known || repository.ref(place.ref) === undefined) continue;

    const description = await describeOpen(examination, { ...known, ref: place.ref });
    const { change } = changeNotice('change-read', place, known, description);
    if (change) changes.push(change);
  }
  return changes;
}

/** Returns every way to split a `Depends-On` target into a project and a name, since either may hold a `#`. */
function splitsOf(connection: string, target: string): (readonly [project: string, name: string])[] {
  const prefix = `${connection}/`;
  const labels = target.startsWith(prefix) ? [target, target.slice(prefix.length)] : [target];

  return labels.flatMap((label) =>
    [...label.matchAll(/#/g)].map(({ index }) => [label.slice(0, index), label.slice(index + 1)] as const),
  );
}
