import { setTimeout as sleep } from 'node:timers/promises';

import { flushNames, flushRef } from '../durability.ts';
import { EMPTY_TREE } from '../objects/object.ts';
import { FILE_MODE, FOLDER_MODE } from '../objects/tree.ts';
import { GitError } from '../process/command.ts';
import type { Repository } from '../repository.ts';

/** A folder below the top takes this many notes, and then new ones go into folders of its own. */
const MAX_NOTES_IN_FOLDER = 256;
const MAX_TRIES = 50;

/** Returns a note's new content, or undefined to leave the note as it is. It may be called more than once. */
export type NoteEdit = (note: Buffer) => Buffer | undefined;

interface Request {
  readonly commit: string;
  readonly edit: NoteEdit;
}

export async function readNote(
  repository: Repository,
  ref: string,
  commit: string,
): Promise<Buffer | undefined> {
  const notes = repository.ref(ref);
  let folder = notes && (await repository.commit(notes)).tree;

  for (let rest = commit; folder !== undefined; rest = rest.slice(2)) {
    const tree = await repository.tree(folder);
    const note = tree.find(rest);
    if (note) return repository.blob(note.id);
    folder = tree.find(rest.slice(0, 2))?.id;
  }
  return undefined;
}

/**
 * Edits the notes under one ref, safely beside other writers: the ref moves only from the value that was read. Edits
 * that arrive during a write share the next commit.
 *
 * isomorphic-git's `addNote` has no such compare-and-swap, and keeps all notes in one folder.
 */
export class Notes {
  readonly #repository: Repository;
  readonly #ref: string;
  #next: { requests: Request[]; done: Promise<void> } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(repository: Repository, ref: string) {
    this.#repository = repository;
    this.#ref = ref;
  }

  /** Resolves once the edit is on disk. */
  edit(commit: string, edit: NoteEdit): Promise<void> {
    if (!this.#next) {
      const requests: Request[] = [];
      const done = this.#last.then(() => {
        this.#next = undefined;
        return this.#write(requests);
      });
      this.#next = { requests, done };
      this.#last = done.catch(() => undefined);
    }

    this.#next.requests.push({ commit, edit });
    return this.#next.done;
  }

  async #write(requests: readonly Request[]): Promise<void> {
    for (let tries = 1; tries <= MAX_TRIES; tries++) {
      if (await this.#tryToWrite(requests)) return;
      await sleep(Math.random() * 10 * tries);
    }
    const { gitDir } = this.#repository;
    throw new GitError(`Others moved ${this.#ref} in ${gitDir} ${MAX_TRIES} times in a row.`);
  }

  async #tryToWrite(requests: readonly Request[]): Promise<boolean> {
    const repository = this.#repository;
    const from = repository.ref(this.#ref);
    const before = from === undefined ? EMPTY_TREE : (await repository.commit(from)).tree;

    const written: string[] = [];
    const tree = await this.#editFolder(before, 0, requests, written);
    if (tree === before) return true;

    const parents = from === undefined ? [] : [from];
    const to = await repository.writeCommit({ tree, parents, timeMs: Date.now(), message: 'Add notes\n' });
    await flushNames(repository, [...written, to]);

    if (!(await repository.updateRefs([{ ref: this.#ref, from, to }]))) return false;
    await flushRef(repository, this.#ref);
    return true;
  }

  /** A note's path is its commit's id, cut into folders after any even number of digits. */
  async #editFolder(
    id: string,
    digits: number,
    requests: readonly Request[],
    written: string[],
  ): Promise<string> {
    const tree = await this.#repository.tree(id);
    const files = new Map<string, Request[]>();
    const folders = new Map<string, Request[]>();

    for (const request of requests) {
      const file = request.commit.slice(digits);
      const folder = file.slice(0, 2);
      const hasRoom = digits > 0 && tree.size < MAX_NOTES_IN_FOLDER && !tree.find(folder);
      const [group, name] = tree.find(file) || hasRoom ? [files, file] : [folders, folder];
      group.set(name, [...(group.get(name) ?? []), request]);
    }

    const edits = new Map<string, { mode: string; id: string }>();
    for (const [name, group] of files) {
      const note = await this.#editNote(tree.find(name)?.id, group);
      if (note !== undefined) edits.set(name, { mode: FILE_MODE, id: note });
    }
    for (const [name, group] of folders) {
      const before = tree.find(name)?.id ?? EMPTY_TREE;
      const after = await this.#editFolder(before, digits + 2, group, written);
      if (after !== before) edits.set(name, { mode: FOLDER_MODE, id: after });
    }
    if (edits.size === 0) return id;

    const edited = await this.#repository.writeTree(tree.edited(edits));
    written.push(edited, ...[...edits.values()].map((entry) => entry.id));
    return edited;
  }

  async #editNote(id: string | undefined, requests: readonly Request[]): Promise<string | undefined> {
    const before = id === undefined ? Buffer.alloc(0) : await this.#repository.blob(id);
    const after = requests.reduce<Buffer>((note, { edit }) => edit(note) ?? note, before);
    return after === before ? undefined : this.#repository.writeBlob(after);
  }
}
