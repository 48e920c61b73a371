import { BRANCHES } from '../../git/refs.ts';
import type { Change } from '../../model/change.ts';
import { describeOpen } from './describe.ts';
import type { Examination } from './examination.ts';
import { changeNotice } from './notices.ts';
import { PROPOSED } from './refs.ts';

/** The open changes of a project with this name, as the position has them. */
export async function changesNamed(examination: Examination, name: string): Promise<Change[]> {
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

/** The ways to read a `Depends-On` target as a project and a name. Either may hold a `#`. */
export function readingsOf(connection: string, target: string): { project: string; name: string }[] {
  const labels = target.startsWith(`${connection}/`)
    ? [target, target.slice(connection.length + 1)]
    : [target];

  return labels.flatMap((label) =>
    [...label.matchAll(/#/g)].map(({ index }) => ({
      project: label.slice(0, index),
      name: label.slice(index + 1),
    })),
  );
}
