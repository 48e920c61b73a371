/** Notices that a project's webhooks do not arrive, from the events that comparisons find in their place. */
import type { Wait } from '../../../model/faults/wait.ts';
import type { Delivery } from '../delivery.ts';

/** A webhook that has not come this long after a comparison found its event is taken as lost. */
const MAX_DELAY_MS = 15_000;

/** Every forge sends a webhook for these actions, and for a push. */
const ALWAYS_SENT: readonly unknown[] = ['opened', 'submitted', 'comment'];

/** This state is kept in memory only, since a node cannot know which webhooks were sent while it was down. */
export class WebhookHealth {
  #hasHeard = false;
  readonly #missedAtMs = new Map<string, number>();

  /** True until a webhook has arrived, and while one is missing. */
  get isInDoubt(): boolean {
    return !this.#hasHeard || this.#missedAtMs.size > 0;
  }

  noteHeard(project: string): void {
    this.#hasHeard = true;
    this.#missedAtMs.delete(project);
  }

  noteFound(project: string, events: readonly Delivery[]): void {
    const wasSent = (event: Delivery) =>
      event.about === 'ref' ||
      (event.about === 'change' && !event.isBacklog && ALWAYS_SENT.includes(event.facts.action));
    if (events.some(wasSent) && !this.#missedAtMs.has(project)) this.#missedAtMs.set(project, Date.now());
  }

  keepOnly(projects: readonly string[]): void {
    for (const project of this.#missedAtMs.keys())
      if (!projects.includes(project)) this.#missedAtMs.delete(project);
  }

  waits(connection: string): Wait[] {
    return [...this.#missedAtMs]
      .filter(([, sinceMs]) => Date.now() - sinceMs > MAX_DELAY_MS)
      .map(([project, sinceMs]) => ({
        what: `Webhooks of ${project}`,
        why:
          'The latest events were found by asking the forge, and no webhook has come for them. Nothing is lost, but ' +
          'events are late. "sluice doctor" checks the webhook.',
        state: 'waiting',
        sinceMs,
        connection,
        project,
      }));
  }
}
