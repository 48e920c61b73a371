import { candidatesFor, servesZone, type Candidate } from './candidates.ts';
import { fullness, loadsOf, NO_LOAD, shareOn, withShare, type Load } from './shares.ts';
import type { PoolExecutor, PoolState, SlotRequest } from './state.ts';

/**
 * Chooses executors during one pass over the waiting builds, which come in the order in which they are served.
 *
 * A build that fits nowhere closes one executor to the builds after it, or small builds could starve it.
 */
export class Placement {
  readonly #pool: PoolState;
  /** For each executor that is closed, the place that a build waits for there. */
  #closed: Map<string, Candidate> | undefined;
  /** The kinds of request that can neither get a place nor close one, so that a long queue of them costs little. */
  #stuck: Set<string> | undefined;
  #loads: Map<string, Load> | undefined;

  constructor(pool: PoolState) {
    this.#pool = pool;
  }

  /** `open` has the executors that accept builds, the preferred one first. The caller must grant what is returned. */
  place(request: SlotRequest, open: readonly PoolExecutor[]): Candidate | undefined {
    const executor = open.find((one) => servesZone(one, request));
    if (!executor) return undefined;

    const asksNothing = !request.needs && !shareOn(executor, request);
    if (asksNothing && !this.#isClosedTo({ executor })) return { executor };

    const kind = JSON.stringify([request.zone, request.needs]);
    if (this.#stuck?.has(kind)) return undefined;

    const candidates = candidatesFor(this.#pool, request).filter((one) => !this.#isClosedTo(one));
    const chosen = this.#choose(candidates, open);
    if (chosen) this.#reserve(chosen);
    else if (!this.#closeOneOf(candidates)) (this.#stuck ??= new Set()).add(kind);
    return chosen;
  }

  #choose(candidates: readonly Candidate[], open: readonly PoolExecutor[]): Candidate | undefined {
    const byNode = new Map(candidates.map((candidate) => [nodeOf(candidate), candidate]));
    const withSlot = open.flatMap(({ executor }) => byNode.get(executor.node) ?? []);

    // Paused builds may be waiting for this very build, so it must not wait for what they alone hold.
    const needNotWait = (one: Candidate) =>
      one.isAlone ? one.executor.used === 0 : !this.#loadOf(one).willDrain;
    return withSlot.find((one) => this.#fullnessOf(one) <= 1) ?? withSlot.find(needNotWait);
  }

  /** Closes the executor that is nearest to having room. Being closed brings it nearer, so later passes agree. */
  #closeOneOf(candidates: readonly Candidate[]): boolean {
    const distance = (one: Candidate) => (one.isAlone ? one.executor.used : this.#fullnessOf(one));
    const [nearest] = candidates
      .filter((one) => one.share && this.#takesBuilds(one))
      .sort((a, b) => distance(a) - distance(b) || (nodeOf(a) < nodeOf(b) ? -1 : 1));

    if (nearest) (this.#closed ??= new Map()).set(nodeOf(nearest), nearest);
    return nearest !== undefined;
  }

  /** A build with no share takes nothing that another waits for, unless that one must run alone. */
  #isClosedTo(candidate: Candidate): boolean {
    const awaited = this.#closed?.get(nodeOf(candidate));
    return awaited !== undefined && (candidate.share !== undefined || awaited.isAlone === true);
  }

  #takesBuilds(candidate: Candidate): boolean {
    return candidate.executor.refusal === undefined && !this.#pool.pausedExecutors.has(nodeOf(candidate));
  }

  #reserve(chosen: Candidate): void {
    if (chosen.share) this.#allLoads().set(nodeOf(chosen), withShare(this.#loadOf(chosen), chosen.share));
  }

  #fullnessOf(candidate: Candidate): number {
    return candidate.share ? fullness(candidate.executor, this.#loadOf(candidate), candidate.share) : 0;
  }

  #loadOf(candidate: Candidate): Load {
    return this.#allLoads().get(nodeOf(candidate)) ?? NO_LOAD;
  }

  #allLoads(): Map<string, Load> {
    return (this.#loads ??= loadsOf(this.#pool.granted.values()));
  }
}

function nodeOf({ executor }: Candidate): string {
  return executor.executor.node;
}
