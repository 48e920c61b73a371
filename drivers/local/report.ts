import { NOTES } from '../../git/refs/change-refs.ts';
import { Notes, type NoteEdit } from '../../git/refs/notes.ts';
import type { Repository } from '../../git/repository.ts';

const MAX_REPORT_BYTES = 64 * 1024;
const MAX_NOTE_BYTES = 1024 * 1024;

const TRAILER = '\nSluice-Report: ';

const notesOf = new WeakMap<Repository, Notes>();

/** Adds a report to a commit's note, unless the note already has a report with this marker. */
export function writeReport(
  repository: Repository,
  commit: string,
  text: string,
  marker: string,
): Promise<void> {
  const notes = notesOf.get(repository) ?? new Notes(repository, NOTES);
  notesOf.set(repository, notes);
  return notes.edit(commit, appendReport(text, marker));
}

/** Returns the edit that appends a report unless its marker is there. A full note loses its oldest reports. */
export function appendReport(text: string, marker: string): NoteEdit {
  const trailer = `${TRAILER}${marker.replace(/[\r\n]/g, ' ')}\n`;
  // A job's output must not pass for the marker of a report that is still to come.
  const report = clip(`\n${text.trimEnd()}`.replaceAll(TRAILER, `\n ${TRAILER.slice(1)}`).slice(1));

  return (note) => {
    if (note.includes(trailer)) return undefined;

    const addition = Buffer.from(`${note.length > 0 ? '\n' : ''}${report}\n${trailer}`);
    return Buffer.concat([newest(note, MAX_NOTE_BYTES - addition.length), addition]);
  };
}

function clip(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= MAX_REPORT_BYTES) return text;
  return `${bytes.toString('utf8', 0, MAX_REPORT_BYTES)}\n[The report is cut at ${MAX_REPORT_BYTES} bytes.]`;
}

/** Returns as many whole reports from the end of a note as fit in `maxBytes`. */
function newest(note: Buffer, maxBytes: number): Buffer {
  if (note.length <= maxBytes) return note;

  const trailer = note.indexOf(TRAILER, note.length - maxBytes);
  const nextReport = trailer === -1 ? -1 : note.indexOf('\n\n', trailer + 1);
  return note.subarray(nextReport === -1 ? note.length : nextReport + 2);
}
