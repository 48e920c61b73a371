/** Checks the design's promises as things happen. It sees only what a forge, an executor and a broker see. */
import { isTestRef } from '../../../model/builds/test-branch.ts';
import { reachable } from '../../../model/dependency.ts';
import type { Land, Report } from '../../../model/work/source.ts';
import type { OutboxEntry } from '../../../runtime/envelope.ts';
import type { DeadLetter } from '../../../runtime/cell/runtime-tables.ts';
import type { JournalRecord } from '../../../runtime/transport.ts';
import type { Broker } from '../broker.ts';
import { planOf, type SimConfig } from '../config.ts';
import type { SimBuild } from '../executor.ts';
import { patchesIn, type Patch } from '../forge.ts';
import type { Machine } from '../machine.ts';
import { flawInCiRuns } from './ci-promises.ts';
import { hasPolicies, PolicyPromises, type Evidence } from './policy-promises.ts';

interface CheckedWorld extends Evidence {
  broker: Broker;
  config: SimConfig;
  runningBuilds(): SimBuild[];
}

export class BrokenPromise extends Error {}

export const TRAPPED = 'It fell into a trap.';

const PASSING_FAULT = /No space left|refuses api_token|call timed out/;

export class Promises {
  /** Changes that an operator has enqueued, which need no approval. */
  readonly forced = new Set<string>();
  readonly commands = new Set<string>();
  readonly reports: { patch: string; text: string; afterNotices: number }[] = [];
  readonly policies: PolicyPromises;

  readonly #world: CheckedWorld;
  readonly #owners = new Map<string, Machine>();
  readonly #versions = new Map<string, number>();
  /** The buildset that each update of a ref has had. */
  readonly #releases = new Map<string, string>();
  readonly #landed: Patch[] = [];
  #breach: string | undefined;

  constructor(world: CheckedWorld) {
    this.#world = world;
    this.policies = new PolicyPromises(world);
    world.broker.onCommit = (cell, writer, record) => this.#committed(cell, writer, record);
  }

  /** Runs after every step of the clock. */
  check(): void {
    if (this.#breach) throw new BrokenPromise(this.#breach);
  }

  expect(holds: unknown, breach: string): void {
    if (!holds) this.#breach ??= breach;
  }

  buildStarted(build: SimBuild): void {
    const { forge } = this.#world;
    const { name, ahead, subject, sees, request } = build;
    this.expect(
      !isTestRef(request.context.subject.update?.ref ?? ''),
      `A test branch triggers nothing: ${name} runs.`,
    );
    this.#checkSemaphores(build);
    if (request.context.subject.kind === 'ref') return this.#checkReleasedOnce(build);

    const listed = [...ahead, subject];
    const explained = listed.flatMap((id) => [id, ...forge.patches.get(id)!.ancestors]);
    const stranger = sees.find((id) => !explained.includes(id) && !forge.merged().includes(id));
    this.expect(!stranger, `A job tests what is ahead of it: ${name} has ${stranger} too.`);
    const missing = listed.find((id) => !sees.includes(id));
    this.expect(!missing, `A job tests what is ahead of it: ${name} lacks ${missing}.`);

    if (!this.#world.config.pipelines[request.context.pipeline]?.require?.approved) return;
    const unreviewed = listed.find((id) => !this.#isTrusted(forge.patches.get(id)!));
    this.expect(!unreviewed, `Unreviewed code gets no trust: ${name} runs ${unreviewed}.`);
  }

  landing(request: Land): void {
    const { change, merge } = request;
    const patch = this.#world.forge.patchOf(change);
    const pipelines = this.#world.layouts.flatMap((layout) => Object.values(layout.pipelines));
    const needsApproval = pipelines.every(({ merges, require }) => !merges || require?.approved);

    this.expect(
      !needsApproval || this.#isTrusted(patch),
      `An approval names a commit: ${patch.id} has none.`,
    );
    this.expect(
      patchesIn(merge.commit).includes(patch.id),
      `${patch.id} is not in the commit that lands for it.`,
    );
    const stray = patchesIn(merge.commit).find(
      (id) => id !== patch.id && !patchesIn(merge.base).includes(id),
    );
    this.expect(!stray, `Only approved commits land: ${patch.id} brings ${stray}, which it does not own.`);

    this.#checkCiRuns(patch, request);
    if (this.#world.layouts.some(hasPolicies) || this.policies.quarantined.size > 0) {
      const flaw =
        this.policies.flawOf(patch, request, this.#landed) ?? this.#unmetNeedOf(patch, this.#cycleOf(patch));
      this.expect(!flaw, `What lands is what was tested: ${patch.id} landed, but ${flaw}.`);
    } else {
      this.#checkTested(patch, merge.commit);
    }
    this.#landed.push(patch);
  }

  /** A branch gets the CI's secrets. */
  pushed(commit: string): void {
    const { forge } = this.#world;
    const fresh = patchesIn(commit).filter((id) => !forge.merged().includes(id));
    const unreviewed = fresh.find((id) => !this.#isTrusted(forge.patches.get(id)!));
    this.expect(!unreviewed, `Unreviewed code gets no trust: ${unreviewed} was pushed to a branch.`);
  }

  reported(patch: string, { text }: Report): void {
    const isRepeat =
      text.startsWith('[gate] Passed') &&
      this.reports.some((other) => other.patch === patch && other.text.startsWith('[gate] Passed'));
    const merges = this.#world.config.pipelines.gate?.merges;
    this.expect(!PASSING_FAULT.test(text), `A passing fault drops nothing: ${patch} was told "${text}".`);
    this.expect(!(isRepeat && merges), `An event takes effect once: ${patch} was reported as merged twice.`);
    this.reports.push({ patch, text, afterNotices: this.#world.forge.notices.length });
  }

  /** The restored site knows only what the backup does, and may tell a change again that it has merged. */
  restored(): void {
    this.#versions.clear();
    this.reports.length = 0;
  }

  #checkCiRuns(patch: Patch, { merge }: Land): void {
    const { forge, layouts } = this.#world;
    const cycle = this.#cycleOf(patch);
    const partners = [...forge.patches.values()]
      .filter(({ change }) => cycle.has(change.name))
      .map(({ id }) => id);

    const landed = { patch, merge, partners, isExact: !layouts.some(hasPolicies) };
    const flaw = flawInCiRuns(this.#world, landed, this.policies.quarantined);
    this.expect(!flaw, `What lands is what was tested: ${patch.id} landed, but ${flaw}.`);
  }

  #checkReleasedOnce({ name, request: { context } }: SimBuild): void {
    const { subject, tenant, pipeline, buildset, event } = context;
    if (subject.kind !== 'ref' || !this.#world.config.pipelines[pipeline]?.on?.includes('ref-updated'))
      return;

    // An operator may enqueue a ref again. A command's id is its event's.
    if (this.commands.has(event)) return;

    const key = JSON.stringify([tenant, pipeline, subject.update]);
    this.expect(
      (this.#releases.get(key) ?? buildset) === buildset,
      `Nothing old is announced as new: ${name} runs again.`,
    );
    this.#releases.set(key, buildset);
  }

  #isTrusted({ wasApproved, change }: Patch): boolean {
    return wasApproved || this.forced.has(change.name);
  }

  /** Some buildset must vouch for the tree: its voting jobs passed, on all that has landed and on nothing else. */
  #checkTested(patch: Patch, commit: string): void {
    const { builds, layouts, forge } = this.#world;
    const { project } = patch.change;
    const rootsOf = (jobs: (typeof layouts)[0]['jobs']) =>
      planOf(jobs, 'gate', project).filter(
        (job) => job.voting && job.definition && !job.external && job.dependencies.length === 0,
      );
    if (layouts.some(({ jobs }) => rootsOf(jobs).length === 0)) return;

    const cycle = this.#cycleOf(patch);
    const inGate = builds.filter(
      ({ request, sees }) => request.context.pipeline === 'gate' && sees.includes(patch.id),
    );
    const candidates = inGate.filter(
      ({ subject }) => subject === patch.id || cycle.has(forge.patches.get(subject)!.change.name),
    );

    const flaws = candidates.map((build) => {
      const buildset = inGate.filter(
        ({ request }) => request.context.buildset === build.request.context.buildset,
      );
      const passed = (job: string) =>
        buildset.some((one) => one.request.definition === job && one.result === 'SUCCESS');

      if (!layouts.some(({ jobs }) => rootsOf(jobs).every(({ name }) => passed(name))))
        return 'its jobs did not pass';
      return this.#differenceFrom(build, patch, commit, cycle);
    });
    this.expect(
      flaws.includes(undefined),
      `What lands is what was tested: ${patch.id} landed, but ${flaws.at(-1) ?? 'ran no job'}.`,
    );
  }

  #differenceFrom(
    { sees, request }: SimBuild,
    patch: Patch,
    commit: string,
    cycle: Set<string>,
  ): string | undefined {
    const { forge, layouts } = this.#world;
    const { project, branch } = patch.change;
    const tested = request.context.future.find(
      (one) => one.project === project && one.branch === branch,
    )!.commit;
    if (cycle.size > 1 ? !`${tested} `.startsWith(`${commit} `) : tested !== commit)
      return `was tested as "${tested}"`;

    const partners = sees.flatMap((id) => {
      const seen = forge.patches.get(id);
      return seen && cycle.has(seen.change.name) ? [id, ...seen.ancestors] : [];
    });
    const ghost = sees.find((id) => !forge.merged().includes(id) && !partners.includes(id));
    if (ghost) return `was tested on ${ghost}, which has not merged`;

    const sharesQueue = ({ change: other }: Patch) =>
      layouts.every(({ projects, pipelines }) => {
        const { queue, perBranch } = projects[project] ?? {};
        const isShared = queue !== undefined && queue === projects[other.project]?.queue;
        return (
          pipelines.gate?.manager !== 'independent' && isShared && (!perBranch || branch === other.branch)
        );
      });
    const unseen = this.#landed.find((other) => sharesQueue(other) && !sees.includes(other.id));
    if (unseen) return `was tested without ${unseen.id}`;

    return this.#unmetNeedOf(patch, cycle);
  }

  #unmetNeedOf({ needs }: Patch, cycle: Set<string>): string | undefined {
    const unmet = needs.find(
      (name) => !cycle.has(name) && this.#world.forge.changes.get(name)?.state === 'open',
    );
    return unmet && `${unmet}, which it depends on, is still open`;
  }

  /** The names of the changes that may be in a cycle with it, by any of their patchsets. */
  #cycleOf({ change }: Patch): Set<string> {
    const { patches } = this.#world.forge;
    const needsOf = (name: string) =>
      [...patches.values()]
        .filter((patch) => patch.change.name === name)
        .flatMap(({ needs, ancestors }) => [
          ...needs,
          ...ancestors.map((id) => patches.get(id)!.change.name),
        ]);
    return new Set(
      [...reachable([change.name], needsOf)].filter((name) => reachable([name], needsOf).has(change.name)),
    );
  }

  #checkSemaphores({ request }: SimBuild): void {
    const { layouts } = this.#world;
    const semaphoresOf = (job: string) => layouts[0]!.jobs[job]?.semaphores ?? [];

    for (const name of semaphoresOf(request.definition)) {
      const holders = this.#world.runningBuilds().filter(({ request: other, wasCutOff }) => {
        const isSame = name.startsWith('global') || other.context.tenant === request.context.tenant;
        return isSame && !wasCutOff && semaphoresOf(other.definition).includes(name);
      });
      const max = Math.max(...layouts.map(({ semaphores }) => semaphores[name] ?? 1));
      this.expect(holders.length <= max, `The semaphore ${name} has ${holders.length} holders.`);
    }
  }

  #committed(cell: string, writer: Machine, record: JournalRecord): void {
    if (record.type === 'claim') this.#owners.set(cell, writer);
    this.expect(
      this.#owners.get(cell) === writer,
      `Every piece of state has one writer: ${writer.node} wrote to ${cell} after losing it.`,
    );
    if (record.type !== 'turn') return;

    const breach = cell.endsWith('/gate') ? this.policies.committed(record.writes) : undefined;
    this.expect(!breach, breach!);

    for (const [actor, table, , value] of record.writes) {
      if (actor !== '$' || value === undefined) continue;
      if (table === 'outbox') this.#checkKnowledge(value as OutboxEntry);
      if (table === 'deadLetters') this.#checkDeadLetter(value as DeadLetter);
    }
  }

  #checkKnowledge(outgoing: OutboxEntry): void {
    for (const { to, message } of outgoing.kind === 'mail' ? outgoing.parcel.envelopes : []) {
      const change = (message as { event?: { change?: Land['change'] } }).event?.change;
      if (!change) continue;

      const key = `${to} ${change.label}`;
      const version = change.facts.version as number;
      this.expect(
        version >= (this.#versions.get(key) ?? 0),
        `Knowledge of a change never goes backwards: that of ${change.label} did.`,
      );
      this.#versions.set(key, version);
    }
  }

  /** Only what the script has poisoned, garbled or trapped may become a dead letter. */
  #checkDeadLetter({ envelope: { to, message }, reason }: DeadLetter): void {
    const isPoison = 'jobs' in message && message.jobs === null;
    const isGivenUp = !to.includes('@') && /went wrong/.test(reason);
    this.expect(isPoison || isGivenUp || reason === TRAPPED, `${to} threw on ${message.type}: ${reason}`);
  }
}
