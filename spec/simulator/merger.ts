/** The merger, on the simulated forge. */
import { joinLanes, lanesOf, meet } from '../../model/lanes.ts';
import { commitOf, overlay, projectOf, targetOf } from '../../model/speculation.ts';
import type { DigestInputs, MergerRequest, Refit, Speculate, Survey } from '../../model/work/merger.ts';
import { patchesIn, type Forge } from './forge.ts';

export function merge(forge: Forge, request: MergerRequest) {
  switch (request.type) {
    case 'speculate':
      return speculate(forge, request);
    case 'survey':
      return survey(forge, request);
    case 'refit':
      return { type: 'refitted', item: request.item, merges: refit(forge, request) };
    case 'digest-inputs':
      return { type: 'inputs-digested', ticket: request.ticket, inputs: inputsOf(forge, request) };
  }
}

function speculate(forge: Forge, { generation, change, base: ahead, isTrial }: Partial<Speculate>) {
  const { connection, project, branch } = change;
  const patch = forge.patchOf(change);
  const base = ahead ?? forge.tip(project, branch);

  if (patch.traits.includes('cursed')) throw new Error('The speculate request went wrong.');

  const stray = patch.ancestors.find((id) => !patchesIn(base).includes(id));
  if (stray && !isTrial && forge.checksOwnership)
    return { type: 'conflicted', generation, base, reason: `It does not own ${stray}.` };

  const rival = patchesIn(base).find((id) =>
    patch.conflicts.includes(forge.patches.get(id)?.change.name ?? id),
  );
  if (rival) return { type: 'conflicted', generation, base, reason: `It conflicts with ${rival}.` };

  const commit = forge.mergeOnto(base, patch);
  return {
    type: 'speculated',
    generation,
    merge: { connection, project, branch, base, commit, tree: commit },
    files: [],
  };
}

function survey(forge: Forge, { item, changes }: Survey) {
  const all = changes.map(({ change, laneMap }) => {
    const { id, ancestors } = forge.patchOf(change);
    return lanesOf(
      laneMap,
      [id, ...ancestors].flatMap((one) => forge.filesOf(one)),
    );
  });
  return { type: 'surveyed', item, lanes: all.reduce(joinLanes) };
}

function refit(forge: Forge, { steps, lanes, tested }: Refit) {
  const merges = [];
  for (const { change } of steps) {
    const { merge } = speculate(forge, { change, base: commitOf(merges.toReversed(), change) });
    if (!merge) return undefined;
    merges.push(merge);
  }

  const holds = overlay([], merges).every((last) => {
    const [now, then] = [patchesIn(last.commit), patchesIn(commitOf(tested, last)!)];
    const differing = [...now, ...then].filter((id) => !now.includes(id) || !then.includes(id));
    const { laneMap } = steps.find(({ change }) => change.project === last.project)!;
    const files = differing.flatMap((id) => forge.filesOf(id));
    return files.length === 0 || (laneMap && !meet(lanesOf(laneMap, files), lanes));
  });
  return holds ? merges : undefined;
}

/** The same patches make the same tree, in whatever order they were merged. */
export function inputsOf(
  forge: Forge,
  { definition, context, inherited }: Omit<DigestInputs, 'type' | 'ticket'>,
): string {
  const { subject, future } = context;
  const { project, branch = 'main' } = targetOf(subject);
  const commit = subject.kind === 'ref' ? subject.update.newCommit : forge.tip(project, branch);

  const branches = overlay([{ ...projectOf(subject), branch, commit }], future);
  const trees = branches.map((one) => `${one.project} ${one.branch} ${patchesIn(one.commit).sort()}`);
  return JSON.stringify([definition, trees[0], trees.slice(1).sort(), inherited]);
}
