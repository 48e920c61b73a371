/** A tenant routes nothing while it loads, so a load must not wait for a forge that is down. */
import type { Source, Sources } from '../../../drivers/source.ts';
import { Unavailable } from '../../../model/faults/failure.ts';
import { sourceOf } from '../../source/sources.ts';
import type { LiveForges } from './snapshots.ts';

const CHECK_INTERVAL_MS = 500;
const CHECKS_TO_GIVE_UP = 6;

export class WatchedForges {
  readonly #sources: Sources;
  /** This set has one entry for each call that is under way. */
  readonly #calls = new Set<{ readonly connection: string; readonly source: Source }>();

  readonly forges: LiveForges = {
    // Most projects of a large tenant give it no configuration, and need not be copied to load it.
    branches: ({ connection, project, kinds, excludesUnprotected, excludesLocked }) =>
      this.#call(connection, (source) =>
        source.branches(project, kinds.length === 0 ? 'listing' : undefined, {
          unprotected: excludesUnprotected,
          locked: excludesLocked,
        }),
      ),
    tip: ({ connection, project }, branch) => this.#call(connection, (source) => source.tip(project, branch)),
    repository: ({ connection, project }, commits) =>
      this.#call(connection, (source) => source.repository(project, commits)),
  };

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** Rejects once a forge that is being asked has been down for a few seconds. The work itself is not cancelled. */
  unlessDown<Value>(work: Promise<Value>): Promise<Value> {
    let timer: NodeJS.Timeout;
    let checks = 0;

    const outage = new Promise<never>((_, reject) => {
      timer = setInterval(() => {
        const stuck = [...this.#calls].find(({ source }) => source.outage?.() !== undefined);
        checks = stuck ? checks + 1 : 0;
        if (!stuck || checks < CHECKS_TO_GIVE_UP) return;

        const reason = stuck.source.outage?.() ?? '';
        reject(new Unavailable(`The connection ${stuck.connection} is held up. ${reason}`));
      }, CHECK_INTERVAL_MS);
    });
    return Promise.race([work, outage]).finally(() => clearInterval(timer));
  }

  async #call<Value>(connection: string, ask: (source: Source) => Promise<Value>): Promise<Value> {
    const call = { connection, source: sourceOf(this.#sources, connection) };
    this.#calls.add(call);
    return ask(call.source).finally(() => this.#calls.delete(call));
  }
}
