/** The polls of a forge that sends webhooks. */
import type { Change } from '../../model/change.ts';
import type { JsonObject } from '../../model/values/json.ts';
import type { Wait } from '../../model/faults/wait.ts';
import { Deferrals, type Errands, type Subject } from '../remote/polling/deferred-tasks.ts';
import type { Draft } from '../remote/polling/draft.ts';
import { isAbort } from '../remote/requests/link.ts';
import type { News, Position } from '../source.ts';
import { decodeDelivery, type Errand, type Look } from './delivery.ts';
import type { ChangeName, ChangeReader } from './forge.ts';
import { Intake, type IntakeOptions } from './intake.ts';
import { Ledger } from './ledger.ts';

/** A delivery ends the rest, so this only bounds how long a mistake could go unnoticed. */
const IDLE_REST_MS = 10 * 60_000;

/** What one poll works with. */
export interface Poll {
  readonly intake: Intake;
  readonly draft: Draft;
  readonly deferrals: Deferrals<Errand>;
  readonly signal: AbortSignal;
}

/** Finds out by asking what webhooks would have said. */
export interface Watch {
  /** Resolves to how long it has nothing to do. */
  run(poll: Poll): Promise<number>;
  /** Gives the events of one change since the last look. */
  look(errand: Look, poll: Poll): Promise<Errand[]>;
  unread(): Promise<string[]>;
  waits(): Wait[];
}

export interface NewsOptions extends IntakeOptions {
  readonly watch?: Watch;
}

/** For `Source.lookUp`. It gives closed changes too, and throws if it cannot tell whether one exists. */
export async function lookUp(options: IntakeOptions, targets: readonly string[]): Promise<Change[]> {
  const intake = new Intake(options, new Ledger(new Map()));
  const urls = new Map<string, string | undefined>();
  for (const target of targets) urls.set(target, await intake.lookUp(target));

  return intake.notices.flatMap((notice) => {
    if (notice.kind === 'ref' || !notice.change) return [];
    const aliases = targets.filter((target) => urls.get(target) === notice.change?.url);
    return { ...notice.change, patchset: 0, aliases };
  });
}

export class Observer {
  readonly #options: NewsOptions;
  /** By label, as of the last poll. */
  #deferred = new Map<string, Wait>();
  /** The errands that the present or last poll was given and has not got to. */
  #untaken: readonly Errand[] = [];

  constructor(options: NewsOptions) {
    this.#options = options;
  }

  /** When the signal aborts, it hands over what it has. The deliveries that are left come again. */
  async poll(position: Position, signal: AbortSignal, deliveries: readonly JsonObject[] = []): Promise<News> {
    const { watch, names } = this.#options;
    this.#untaken = await Promise.all(deliveries.map((delivery) => this.#errandOf(delivery)));
    const poll = this.#begin(position, signal);
    let restMs: number | undefined;

    try {
      for (let [errand] = this.#untaken; errand; [errand] = this.#untaken) {
        await poll.deferrals.take(errand);
        this.#untaken = this.#untaken.slice(1);
        signal.throwIfAborted();
      }
      await poll.deferrals.retryDue();
      restMs = Math.min(watch ? await watch.run(poll) : IDLE_REST_MS, poll.deferrals.restMs());
    } catch (error) {
      if (!isAbort(error, signal)) throw error;
    }

    this.#deferred = poll.deferrals.waits();
    await names.tidy();
    return {
      notices: poll.intake.notices,
      patch: poll.draft.patch(),
      taken: deliveries.length - this.#untaken.length,
      ...(restMs !== undefined && { restMs }),
      ...(watch && { unread: await watch.unread() }),
    };
  }

  waits(): Wait[] {
    const { connection, names, watch } = this.#options;
    return [...this.#deferred.values(), ...names.waits(connection), ...(watch?.waits() ?? [])];
  }

  /** What keeps the events of a change from being read, if any wait. */
  waitOf(change: ChangeName): Pick<Wait, 'why' | 'state'> | undefined {
    const { reader, link } = this.#options;
    const label = reader.labelOf(change);
    const isUntaken = this.#untaken.some((errand) => subjectOf(reader, errand).label === label);

    return isUntaken
      ? { why: link.trouble ?? 'They are being read.', state: 'waiting' }
      : this.#deferred.get(label);
  }

  /** Events go on while the tenant file cannot be read, under the forge's own spelling. */
  async #errandOf(stored: JsonObject): Promise<Errand> {
    const delivery = decodeDelivery(stored);
    const spelled = await this.#options.names.inTenants(delivery.project).catch(() => undefined);
    return { ...delivery, project: spelled ?? delivery.project };
  }

  #begin(position: Position, signal: AbortSignal): Poll {
    const { reader, watch } = this.#options;
    const ledger = new Ledger(position);
    const intake = new Intake(this.#options, ledger);

    const errands: Errands<Errand> = {
      subjectOf: (errand) => subjectOf(reader, errand),
      run: async (errand, { waitedMs, later }) => {
        if (errand.about === 'look') return (await watch?.look(errand, poll)) ?? [];
        return intake.run(errand, { waitedMs, later: [...later, ...this.#untakenBehind(errand)] });
      },
      join: (earlier, later) => {
        if (earlier.about === 'refresh' && later.about === 'refresh') return later;
        return earlier.about === 'look' && later.about === 'look'
          ? { ...later, isNew: earlier.isNew }
          : undefined;
      },
    };
    const deferrals = new Deferrals(this.#options, ledger.draft, errands, signal);
    const poll: Poll = { intake, draft: ledger.draft, deferrals, signal };
    return poll;
  }

  /** Those of the same change, and the pushes to its project. The first of the untaken is being taken. */
  #untakenBehind(errand: Errand): Errand[] {
    const { reader } = this.#options;
    const { label } = subjectOf(reader, errand);
    const matters = (other: Errand) =>
      other.about === 'ref' ? other.project === errand.project : subjectOf(reader, other).label === label;
    return this.#untaken.slice(1).filter(matters);
  }
}

function subjectOf(reader: ChangeReader, errand: Errand): Subject {
  const { project } = errand;
  if ('number' in errand) return { project, label: reader.labelOf(errand) };
  return {
    project,
    label: errand.about === 'commit' ? `${project} at ${errand.commit}` : `the refs of ${project}`,
  };
}
