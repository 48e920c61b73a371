/**
 * Lands the very commit that was tested, by a push that is conditional on the branch's old tip. A change has landed
 * exactly if its branch holds that commit, so a request that comes again only finishes what is left to tell the forge.
 */
import { KeyedQueue } from '../../../git/keyed-queue.ts';
import { BRANCHES } from '../../../git/refs/refs.ts';
import type { Repository } from '../../../git/repository.ts';
import { branchKey, changeKey } from '../../../model/change.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import { isSameBranch, type Merge } from '../../../model/speculation.ts';
import type { Land, Landing } from '../../../model/work/source.ts';
import { checkResult, refuseIfUnread } from '../../remote/landing.ts';
import type { Source } from '../../source.ts';
import { close } from './closing.ts';
import type { Pusher } from './forge.ts';
import { inspect, type Objection, type Step } from './inspection.ts';
import { asSentence, throwIfFault } from './rejection.ts';

/** Implements `Source.land`. */
export function landByPush(pusher: Pusher): Source['land'] {
  const branches = new KeyedQueue();

  return (request) =>
    branches.run(branchKey(request.change), async () => {
      const work = { name: 'land', project: request.change.project };
      const landing = await pusher.link.attempt(work, () => moveBranch(pusher, request));
      return landing ?? close(pusher, request);
    });
}

/** Returns undefined once the branch holds the tested commit, and else the outcome that ends the landing. */
async function moveBranch(pusher: Pusher, request: Land): Promise<Landing | undefined> {
  const { change, merge } = request;
  const repository = await pusher.mirrors.refresh(change.project);
  const isInBranch = await holds(repository, merge);

  // When a change adds nothing to its branch, finding the tested commit there proves nothing by itself.
  if (isInBranch && merge.commit !== merge.base) return undefined;
  if (isInBranch && (await pusher.forge.readState(request)).state === 'merged') return undefined;
  if (request.onlyLook) return { outcome: 'base-moved' };

  const obstacle = await findObstacle(pusher, request);
  if (obstacle) return obstacle;

  const last = stepsOfPush(request).at(-1)?.merge ?? merge;
  if (isInBranch && (await holds(repository, last))) return undefined;
  return (await checkBases(pusher, request, repository)) ?? push(pusher, request, repository, last);
}

async function holds(repository: Repository, { branch, commit }: Merge): Promise<boolean> {
  const tip = repository.ref(BRANCHES + branch);
  return tip !== undefined && Boolean(await repository.peel(commit)) && repository.isAncestor(commit, tip);
}

/** One push takes the whole batch, and all of a cycle that goes to this branch. Each is merged on the one before. */
function stepsOfPush({ change, merge, later, batch = [] }: Land): Step[] {
  return [{ change, merge }, ...later.filter((step) => isSameBranch(step.merge, merge)), ...batch];
}

/** The whole of a cycle is inspected, since none of it should land if a part of it cannot. */
async function findObstacle(pusher: Pusher, request: Land): Promise<Landing | undefined> {
  const { later, batch = [] } = request;
  const steps = [request, ...later, ...batch];
  const changes = steps.map(({ change }) => change);

  for (const change of changes) refuseIfUnread(pusher, change);
  for (const [index, step] of steps.entries()) {
    const { change } = step;
    const objection = await inspect(pusher, request, step, changes.slice(0, index));
    if (!objection) continue;

    if (index === 0) return outcomeOf(pusher, request, objection);
    if (objection.kind === 'merged' && index <= later.length) return { outcome: 'base-moved' };
    return index <= later.length
      ? { outcome: 'refused', reason: `${change.label} cannot merge: ${objection.reason}.` }
      : {
          outcome: 'base-moved',
          culprit: { change: changeKey(change), reason: `It cannot merge: ${objection.reason}.` },
        };
  }
  return undefined;
}

async function outcomeOf(pusher: Pusher, request: Land, { kind, reason }: Objection): Promise<Landing> {
  if (kind === 'outdated') return { outcome: 'outdated' };
  if (kind === 'blocked') return { outcome: 'refused', reason: `It cannot merge: ${reason}.` };

  // Someone has used the forge's own button.
  return checkResult(pusher, request, (await pusher.forge.readState(request)).landed);
}

/** A cycle is tested again if any of its branches has moved, while that can still keep it whole. */
async function checkBases({ mirrors }: Pusher, request: Land, own: Repository): Promise<Landing | undefined> {
  const merges = [request, ...request.later].map(({ merge }) => merge);
  const firsts = merges.filter((merge) => merges.find((other) => isSameBranch(other, merge)) === merge);

  for (const merge of firsts) {
    const repository = merge.project === request.change.project ? own : await mirrors.refresh(merge.project);
    const tip = repository.ref(BRANCHES + merge.branch);

    if (tip === undefined)
      return { outcome: 'refused', reason: `The branch ${merge.branch} no longer exists.` };
    const hasLanded = merge !== request.merge && (await holds(repository, merge));
    if (tip !== merge.base && !hasLanded) return { outcome: 'base-moved' };
  }
  return undefined;
}

async function push(
  pusher: Pusher,
  request: Land,
  repository: Repository,
  last: Merge,
): Promise<Landing | undefined> {
  const { project, branch, base } = request.merge;
  const ref = BRANCHES + branch;

  // Testing the change again makes a commit anew whose recipe is gone.
  if (!(await repository.peel(last.commit))) return { outcome: 'base-moved' };
  invariant(await repository.isAncestor(base, last.commit), 'A push only adds to its branch.');

  const result = await pusher.mirrors.push(project, { ref, from: base, to: last.commit });
  if (result.outcome === 'pushed') return undefined;

  // The push of a node that was killed can outlive it, and arrive first.
  const now = await pusher.mirrors.refresh(project);
  if (await holds(now, last)) return undefined;
  if (now.ref(ref) !== base) return { outcome: 'base-moved' };

  const reason = `The forge rejects the push to ${branch}: ${asSentence(result.words)}`;
  throwIfFault(result.words, reason);
  return {
    outcome: 'refused',
    reason: `${reason} If its protection is the cause, let Sluice's account push to ${branch}, or set landing=api.`,
  };
}
