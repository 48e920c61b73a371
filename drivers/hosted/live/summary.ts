/** Writes to one change's comment and job statuses. The caller runs one write at a time for each change. */
import { LRUCache } from 'lru-cache';

import { changeKey, type Change } from '../../../model/change.ts';
import { hasStatus } from '../../remote/requests/errors.ts';
import { digest } from '../../remote/reading.ts';
import type { JobMark, LiveForge, OwnComment } from './forge.ts';
import { formatSections, isSummary, parseSections, withSection, type Section } from './sections.ts';
import { cancelled } from './wording.ts';

const MAX_REMEMBERED = 2000;

/** Another node may have owned the connection since, so what was written is believed only for a while. */
const REMEMBERED_MS = 10 * 60_000;

/** True if the change is known to have no later patchset. */
export type IsLatest = (change: Change) => boolean;

export class Summaries {
  /** The requests that have been made so far. */
  requests = 0;

  readonly #forge: LiveForge;
  readonly #isLatest: IsLatest;
  readonly #comments = new LRUCache<string, OwnComment>({ max: MAX_REMEMBERED, ttl: REMEMBERED_MS });
  /** The marks that were last posted for a commit in a pipeline, by context. */
  readonly #marks = new LRUCache<string, Map<string, JobMark>>({ max: MAX_REMEMBERED });

  constructor(forge: LiveForge, isLatest: IsLatest) {
    this.#forge = forge;
    this.#isLatest = isLatest;
  }

  /** Returns false if the section is out of date, and was not written. */
  async write(change: Change, section: Section, mayAddComment: boolean): Promise<boolean> {
    const key = changeKey(change);
    const comment = this.#comments.get(key) ?? (await this.#find(change));
    const sections = withSection(parseSections(comment?.body ?? ''), section, this.#isLatest(change));
    if (comment) this.#comments.set(key, comment, { noUpdateTTL: true });
    if (!sections || (!comment && !mayAddComment)) return sections !== undefined;

    // A write that fails may have had its effect.
    this.#comments.delete(key);
    const body = formatSections(sections);
    this.#comments.set(key, { id: await this.#put(change, comment?.id, body), body });
    return true;
  }

  /** Posts the marks that have changed. With `hasEnded`, one that was left pending is cancelled. */
  async mark(change: Change, pipeline: string, marks: readonly JobMark[], hasEnded: boolean): Promise<void> {
    const key = `${changeKey(change)} ${change.commit} ${pipeline}`;
    const posted = this.#marks.get(key) ?? new Map<string, JobMark>();
    this.#marks.set(key, posted);

    const post = async (mark: JobMark) => {
      if (digest(posted.get(mark.context) ?? null) === digest(mark)) return;
      this.requests++;
      await this.#forge.postJobMark(change, mark);
      posted.set(mark.context, mark);
    };

    for (const mark of marks) await post(mark);
    for (const mark of hasEnded ? [...posted.values()] : []) {
      if (mark.state === 'pending' || mark.state === 'running') await post(cancelled(mark));
    }
  }

  async #find(change: Change): Promise<OwnComment | undefined> {
    this.requests++;
    return (await this.#forge.ownComments(change)).find(({ body }) => isSummary(body));
  }

  /** A comment that someone has deleted is made again. */
  async #put(change: Change, id: number | undefined, body: string): Promise<number> {
    this.requests++;
    if (id === undefined) return this.#forge.addComment(change, body);

    try {
      await this.#forge.editComment(change, { id, body });
      return id;
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      return this.#forge.addComment(change, body);
    }
  }
}
