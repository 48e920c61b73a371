/**
 * A webhook and a comparison can each bring the same event, in either order. Whichever is first leaves a note in the
 * position, and the other then finds the note and announces nothing.
 */
import { TAGS } from '../../../git/refs/refs.ts';
import { NO_COMMIT } from '../../../model/change.ts';
import type { PositionDraft } from '../../remote/polling/draft.ts';
import type { RefMove } from '../../remote/polling/ref-moves.ts';
import { MAX_CLOSED_CHANGES } from '../../remote/reading.ts';
import type { ChangeDelivery } from '../delivery.ts';
import type { ChangeKey } from '../forge.ts';

/** The oldest notes of a change, or of a project's refs, are dropped past these limits. */
const MAX_CHANGE_NOTES = 200;
const MAX_REF_NOTES = 2000;

/** What an event says: a topic such as `label ready`, and the value that the topic has from then on. */
type Statement = readonly [topic: string, value: string];

interface Notes {
  /** What webhooks have said, and no comparison has met yet. */
  readonly heard: readonly Statement[];
  /** What comparisons have found, and no webhook has said yet. */
  readonly found: readonly Statement[];
  /** True if the notes are of a closed change, and so may be dropped in time. */
  readonly closed?: boolean;
}

const NO_NOTES: Notes = { heard: [], found: [] };

/** A change's head as it is now. `identity` is that of `SeenChange`. */
export interface PresentHead {
  readonly commit: string;
  readonly identity: string;
  readonly closed: boolean;
}

export class Echoes {
  readonly #draft: PositionDraft;

  constructor(draft: PositionDraft) {
    this.#draft = draft;
  }

  /** Notes a webhook's event. Returns true if a comparison has announced it already. */
  hearChange(event: ChangeDelivery, head: PresentHead): boolean {
    const { heard, found } = this.#read(keyOf(event));
    const said = statementsOf(event, head);
    const isEcho = areAmong(said, found);

    const notes = { heard: isEcho ? heard : replacing(heard, said), found: withoutTopics(found, said) };
    this.#storeOfChange(event, notes, head);
    return isEcho;
  }

  /** Notes what a comparison has found, and returns the events that no webhook has announced. */
  findChange(name: ChangeKey, events: readonly ChangeDelivery[], head: PresentHead): ChangeDelivery[] {
    const { heard, found } = this.#read(keyOf(name));
    const unheard = events.filter((event) => !areAmong(statementsOf(event, head), heard));
    const announced = unheard.flatMap((event) => (event.isBacklog ? [] : statementsOf(event, head)));

    // The list of comments can lag behind their webhooks, so such a note waits for a later comparison.
    const met = events.flatMap((event) => statementsOf(event, head));
    const unmet = withoutTopics(heard, met).filter(([topic]) => topic.startsWith('comment '));

    this.#storeOfChange(name, { heard: unmet, found: replacing(found, announced) }, head);
    return unheard;
  }

  /** Notes a webhook's push. Returns true if a listing has announced it already. */
  hearMove(move: RefMove): boolean {
    const { heard, found } = this.#read(refsKeyOf(move.project));
    const said = statementOfMove(move);
    const rest = found.filter((note) => !isSame(note, said));
    const isEcho = rest.length < found.length;

    this.#store(
      refsKeyOf(move.project),
      { heard: isEcho ? heard : [...heard, said], found: rest },
      MAX_REF_NOTES,
    );
    return isEcho;
  }

  /** Notes the moves that a listing has shown, and returns those that no webhook has announced. */
  findMoves(project: string, moves: readonly RefMove[]): RefMove[] {
    const { heard, found } = this.#read(refsKeyOf(project));
    const unheard = moves.filter((move) => !areAmong([statementOfMove(move)], heard));

    const notes = {
      heard: withoutTopics(heard, moves.map(statementOfMove)),
      found: [...found, ...unheard.map(statementOfMove)],
    };
    this.#store(refsKeyOf(project), notes, MAX_REF_NOTES);

    // A webhook may have announced the first part of a branch's move.
    return unheard.map((move) => {
      const [, last] = heard.findLast(([ref]) => ref === move.ref && !ref.startsWith(TAGS)) ?? [];
      return { ...move, oldCommit: last ?? move.oldCommit };
    });
  }

  /** True if so many pushes have been heard that the refs must be listed before their notes are dropped. */
  isCrowded(project: string): boolean {
    return this.#read(refsKeyOf(project)).heard.length === MAX_REF_NOTES / 2;
  }

  forgetRefs(project: string): void {
    this.#draft.set(refsKeyOf(project), undefined);
  }

  #read(key: string): Notes {
    return this.#draft.get<Notes>(key) ?? NO_NOTES;
  }

  #storeOfChange(name: ChangeKey, notes: Notes, { closed }: PresentHead): void {
    const hasClosed = closed && !this.#read(keyOf(name)).closed;
    this.#store(keyOf(name), { ...notes, ...(closed && { closed }) }, MAX_CHANGE_NOTES);
    if (hasClosed && this.#draft.get(keyOf(name)))
      this.#draft.retire(keyOf(name), MAX_CLOSED_CHANGES, 'notes');
  }

  #store(key: string, notes: Notes, limit: number): void {
    const [heard, found] = [notes.heard.slice(-limit), notes.found.slice(-limit)];
    this.#draft.set(key, heard.length + found.length > 0 ? { ...notes, heard, found } : undefined);
  }
}

function statementsOf(event: ChangeDelivery, head: PresentHead): Statement[] {
  const { facts, commit = '', commentId, gained = [], lost = [] } = event;
  const ofHead: Statement[] = commit === head.commit ? [['head', head.identity]] : [];
  const result = facts.status ?? facts.check;

  if (facts.action === 'opened' || facts.action === 'changed') return ofHead;
  if (commentId !== undefined) return [[`comment ${commentId}`, '']];
  if (typeof result === 'string') {
    const topic = `result ${result.slice(0, result.lastIndexOf(':'))}`;
    return facts.action === 'rerequested' ? [] : [[topic, `${result} ${commit}`]];
  }
  return [
    ...(facts.action === 'reopened' ? ofHead : []),
    ...gained.map((mark): Statement => [mark, `gained ${commit}`]),
    ...lost.map((mark): Statement => [mark, `lost ${commit}`]),
  ];
}

/** For an annotated tag, a webhook may name the commit where a listing names the tag's object. */
function statementOfMove({ ref, newCommit }: RefMove): Statement {
  return [ref, ref.startsWith(TAGS) && newCommit !== NO_COMMIT ? 'set' : newCommit];
}

function areAmong(statements: readonly Statement[], notes: readonly Statement[]): boolean {
  return statements.length > 0 && statements.every((one) => notes.some((note) => isSame(note, one)));
}

function isSame([topic, value]: Statement, [otherTopic, otherValue]: Statement): boolean {
  return topic === otherTopic && value === otherValue;
}

function withoutTopics(notes: readonly Statement[], statements: readonly Statement[]): Statement[] {
  const topics = new Set(statements.map(([topic]) => topic));
  return notes.filter(([topic]) => !topics.has(topic));
}

function replacing(notes: readonly Statement[], statements: readonly Statement[]): Statement[] {
  return [...withoutTopics(notes, statements), ...statements];
}

function keyOf({ project, number }: ChangeKey): string {
  return `notes ${project} ${number}`;
}

function refsKeyOf(project: string): string {
  return `ref notes ${project}`;
}
