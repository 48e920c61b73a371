/**
 * Says, from plain git and from what the authors did, what may be on a branch. It shares no code with Sluice.
 *
 * Each commit adds a file of its own under `marks/`, and a revert also removes one. So a tree shows whose work it holds,
 * whatever ids a merge mode has given it.
 */
import { execFileSync } from 'node:child_process';

export interface Work {
  adds?: string;
  removes?: string;
  /** Whether it edits the file `pin`, which all commits share. */
  pins?: boolean;
}

export interface Patchset {
  name: string;
  commit: string;
  /** What it owns for certain, and what it may own if a change below it merged just as it was pushed. */
  surelyOwns: string[];
  mayOwn: string[];
  dependsOn?: Change;
  /** The branch's moves that it may have caused begin at its approval, and end when it was found closed. */
  firstMove?: number;
  lastMove?: number;
}

export interface Change {
  project: Project;
  patchsets: Patchset[];
  state: 'open' | 'merged' | 'abandoned';
  isApproved: boolean;
}

export interface Project {
  gitDir: string;
  mode: string;
  /** By commit. */
  work: Map<string, Work>;
  changes: Change[];
}

interface Move {
  from: string;
  to: string;
  isBySluice: boolean;
}

function lines({ gitDir }: Project, ...args: string[]): string[] {
  return execFileSync('git', ['--git-dir', gitDir, ...args], { encoding: 'utf8' })
    .split('\n')
    .filter(Boolean);
}

/** From the branch's reflog, the oldest first. */
export function movesOf(project: Project): Move[] {
  const entries = lines(project, 'reflog', '--format=%H %gs', 'refs/heads/main').reverse();
  return entries.slice(1).map((entry, index) => ({
    from: entries[index]!.slice(0, 40),
    to: entry.slice(0, 40),
    isBySluice: entry.endsWith(' sluice'),
  }));
}

export const latest = ({ patchsets }: Change) => patchsets.at(-1)!;

const marksAt = (project: Project, commit: string) =>
  lines(project, 'ls-tree', '-r', '--name-only', commit, 'marks');
const pinAt = (project: Project, commit: string) => lines(project, 'show', `${commit}:pin`).join();
const workOf = (project: Project, ids: string[]) =>
  ids.flatMap((id) => project.work.get(id) ?? workOfCopy(project, id));

/** A commit that Sluice has made comes to be owned by a change that is pushed after the branch has lost it. */
function workOfCopy(project: Project, id: string): Work[] {
  return lines(project, 'diff-tree', '-r', '--no-commit-id', '--name-status', id).map((line) => {
    const [status, path] = line.split('\t');
    return path === 'pin' ? { pins: true } : status === 'D' ? { removes: path } : { adds: path };
  });
}

/** `passed` holds the trees on which a job has succeeded. Lanes land others, and are checked without it. */
export function wronglyLanded(project: Project, passed?: ReadonlySet<string>): string[] {
  const moves = movesOf(project);
  const merged = project.changes.filter(({ state }) => state === 'merged').map(latest);

  return [
    ...moves.flatMap((move, index) => {
      const allowed = merged.filter(
        ({ firstMove = Infinity, lastMove = Infinity }) => firstMove <= index && index < lastMove,
      );
      return move.isBySluice ? faultsOfMove(project, move, allowed, passed) : [];
    }),
    ...merged.flatMap((patchset) => faultsOfMerged(project, patchset, moves, merged)),
  ].map((fault) => `${project.mode}: ${fault}`);
}

function faultsOfMove(
  project: Project,
  { from, to }: Move,
  allowed: Patchset[],
  passed?: ReadonlySet<string>,
) {
  const owned = allowed.flatMap(({ mayOwn }) => mayOwn);
  const work = workOf(project, owned);
  const [before, after] = [marksAt(project, from), marksAt(project, to)];
  const faults: string[] = [];

  if (lines(project, 'rev-list', `${to}..${from}`).length > 0) faults.push('dropped commits');

  // The changes of a cycle are tested together, and merge one after the other.
  const mayBeMidway = allowed.length > 1 && allowed.some(({ dependsOn }) => dependsOn);
  const [tree] = lines(project, 'rev-parse', `${to}^{tree}`);
  if (passed && !passed.has(tree!) && !mayBeMidway) faults.push('was not tested');

  for (const id of lines(project, 'rev-list', `${from}..${to}`)) {
    const mark = project.work.get(id)?.adds;
    // A merge commit in a cherry-picked stack brings the originals of commits that have landed.
    const hasLanded =
      project.mode === 'cherry-pick' && (!mark || wasEverIn(project, from, mark) || isApproved(project, id));
    if (project.work.has(id) && !owned.includes(id) && !hasLanded) faults.push(`added the commit ${id}`);
  }
  for (const mark of after.filter((one) => !before.includes(one))) {
    if (!work.some(({ adds }) => adds === mark)) faults.push(`added ${mark}`);
  }
  for (const mark of before.filter((one) => !after.includes(one))) {
    if (!work.some(({ removes }) => removes === mark)) faults.push(`removed ${mark}`);
  }
  if (pinAt(project, from) !== pinAt(project, to) && !allowed.some((one) => mayMovePin(project, one))) {
    faults.push('changed the pin');
  }

  const names = allowed.map(({ name }) => name).join(', ') || 'no change';
  return faults.map((fault) => `The move from ${from} to ${to}, for ${names}, ${fault}.`);
}

function isApproved({ changes }: Project, id: string): boolean {
  return changes.some((change) => change.state === 'merged' && latest(change).mayOwn.includes(id));
}

/** A merge and a squash take the sum of a change. Edits that cancel out must then leave the branch's alone. */
function mayMovePin(project: Project, { commit, mayOwn, surelyOwns }: Patchset): boolean {
  const isPlainLine =
    mayOwn.length === surelyOwns.length &&
    lines(project, 'rev-list', '--merges', '--no-walk', ...mayOwn).length === 0;
  const takesSum =
    isPlainLine && !['cherry-pick', 'rebase'].includes(project.mode) && !isShared(project, mayOwn);

  if (takesSum) return pinAt(project, commit) !== pinAt(project, `${commit}~${mayOwn.length}`);
  return !isPlainLine || workOf(project, mayOwn).some(({ pins }) => pins);
}

/** Whether some of the commits have also landed with another change, or by a push. */
function isShared(project: Project, ids: string[]): boolean {
  const owners = project.changes.filter(
    (change) => change.state === 'merged' && latest(change).mayOwn.some((id) => ids.includes(id)),
  );
  return owners.length > 1;
}

function faultsOfMerged(project: Project, patchset: Patchset, moves: Move[], merged: Patchset[]): string[] {
  const { name, commit, dependsOn, firstMove, lastMove } = patchset;
  if (firstMove === undefined) return [`${name} has merged with no approval.`];

  const tips = [
    moves[firstMove - 1]?.to ?? moves[0]!.from,
    ...moves.slice(firstMove, lastMove).map(({ to }) => to),
  ];
  const reverted = workOf(
    project,
    merged.flatMap(({ mayOwn }) => mayOwn),
  ).map(({ removes }) => removes);
  const own = workOf(project, patchset.surelyOwns);

  // This covers its own work, and the work that it is built on.
  const lacking = (tip: string) =>
    marksAt(project, commit).filter((mark) => !reverted.includes(mark) && !wasEverIn(project, tip, mark));
  const [lost] = tips.some((tip) => lacking(tip).length === 0) ? [] : lacking(tips.at(-1)!);

  const kept = own
    .flatMap(({ removes }) => removes ?? [])
    .filter((mark) => !marksAt(project, commit).includes(mark));
  const unreverted = kept.filter(
    (mark) =>
      tips.every((tip) => marksAt(project, tip).includes(mark)) && !isAddedTwice(project, mark, merged),
  );

  return [
    ...(lost ? [`${name} has merged without ${lost}.`] : []),
    ...unreverted.map((mark) => `${name} has merged, and has not removed ${mark}.`),
    ...(dependsOn && dependsOn.state !== 'merged'
      ? [`${name} has merged before ${latest(dependsOn).name}.`]
      : []),
  ];
}

/** A change that adds a mark and removes it again leaves the same mark alone if that has landed by another way. */
function isAddedTwice(project: Project, mark: string, merged: Patchset[]): boolean {
  return merged.filter(({ mayOwn }) => workOf(project, mayOwn).some(({ adds }) => adds === mark)).length > 1;
}

function wasEverIn(project: Project, tip: string, mark: string): boolean {
  return lines(project, 'rev-list', '-1', '--full-history', tip, '--', mark).length > 0;
}

/** Every approved change that is still open must have been told why, or be waiting for an open one. */
export function wronglyKeptOut(project: Project): string[] {
  const open = project.changes.filter(({ state }) => state === 'open');

  return open
    .filter((change) => change.isApproved)
    .flatMap((change) => {
      const { name, commit, surelyOwns, dependsOn } = latest(change);
      const note = lines(project, 'show', '-s', '--notes=sluice', '--format=%N', commit).join('\n');
      const blamed = [...note.matchAll(/built on the commit (\w+)/g)].map(([, id]) => id!);
      const history = lines(project, 'rev-list', commit, '^main');

      const isBelow = (other: Change) =>
        other !== change && other.patchsets.some(({ mayOwn }) => mayOwn.some((id) => history.includes(id)));
      const mayWait = dependsOn?.state === 'open' || project.changes.some(isBelow);
      const isOwnFault = !note.includes('cannot be merged.');

      if (!note.includes('[gate]') && !mayWait) return [`${name} is approved, and has had no word.`];
      return isOwnFault && blamed.some((id) => surelyOwns.some((own) => own.startsWith(id)))
        ? [`${name} was refused for a commit of its own.`]
        : [];
    })
    .map((fault) => `${project.mode}: ${fault}`);
}

/** Each tag that was pushed to a known project is published once, as it was pushed, and no other is. */
export function wronglyPublished(pushed: readonly string[], published: readonly string[]): string[] {
  const count = (list: readonly string[], line: string) => list.filter((one) => one === line).length;

  return [...new Set([...pushed, ...published])]
    .filter((line) => count(pushed, line) !== count(published, line))
    .map(
      (line) =>
        `"${line}" was pushed ${count(pushed, line)} times, and published ${count(published, line)} times.`,
    );
}
