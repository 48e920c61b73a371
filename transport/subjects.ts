import { createHash } from 'node:crypto';

/** A token also names a consumer's folder on the server. */
const MAX_TOKEN_LENGTH = 160;

/** Turns any text into one token of a subject. Different texts give different tokens. */
export function token(text: string): string {
  const escaped = text.replace(/[^A-Za-z0-9_-]/g, (unit) =>
    unit === '/' ? ':' : `=${unit.charCodeAt(0).toString(16)}=`,
  );
  const fits = escaped.length > 0 && escaped.length <= MAX_TOKEN_LENGTH;
  return fits ? escaped : `+${createHash('sha256').update(escaped).digest('hex')}`;
}

export const subjects = {
  journal: (cell: string): string => `sluice.journal.${token(cell)}`,
  inbox: (cell: string): string => `sluice.inbox.${token(cell)}.*`,
  actor: (cell: string, actor: string): string => `sluice.inbox.${token(cell)}.${token(actor)}`,
  work: (queue: string): string => `sluice.work.${token(queue)}`,
  lease: (cell: string): string => `sluice.lease.${token(cell)}`,
  trace: (event: string): string => `sluice.trace.${token(event)}`,
  view: (cell: string): string => `sluice.view.${token(cell)}`,
  key: (path: string): string => `sluice.key.${token(path)}`,
  logs: 'sluice.logs',
  announcements: 'sluice.alive',
};
