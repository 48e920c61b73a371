import { createHash } from 'node:crypto';

import { cellOfInbox, kindOf } from '../../runtime/address.ts';

/** A token also names a consumer's folder on the server, so its length is limited. */
const MAX_TOKEN_LENGTH = 160;

/** Turns any text into one token of a subject. Different texts give different tokens. */
export function token(text: string): string {
  const escaped = text.replace(/[^A-Za-z0-9_-]/g, (unit) =>
    unit === '/' ? ':' : `=${unit.charCodeAt(0).toString(16)}=`,
  );
  const fits = escaped.length > 0 && escaped.length <= MAX_TOKEN_LENGTH;
  return fits ? escaped : `+${createHash('sha256').update(escaped).digest('hex')}`;
}

/** Executors have a stream of their own, since a credential can be limited to a stream and not to a consumer. */
export function isExecutorQueue(queue: string): boolean {
  return kindOf(queue) === 'executor';
}

/** History has its own stream too, so that a database which is down can fill nothing that a gate needs. */
function workSubject(queue: string): string {
  if (queue === 'history') return subjects.history;
  return `sluice.${isExecutorQueue(queue) ? 'executor' : 'work'}.${token(queue)}`;
}

export function isBacklog(inbox: string): boolean {
  return cellOfInbox(inbox) !== inbox;
}

function inboxRoot(inbox: string): string {
  return `sluice.${isBacklog(inbox) ? 'backlog' : 'inbox'}.${token(cellOfInbox(inbox))}`;
}

export const subjects = {
  journal: (cell: string): string => `sluice.journal.${token(cell)}`,
  inbox: (inbox: string): string => `${inboxRoot(inbox)}.*`,
  actor: (inbox: string, actor: string): string => `${inboxRoot(inbox)}.${token(actor)}`,
  /** The one subject of an inbox that an executor's credential may write to. No actor's token looks like it. */
  fromExecutor: (inbox: string): string => `${inboxRoot(inbox)}.+executor`,
  work: workSubject,
  recipe: (commit: string): string => `sluice.recipe.${token(commit)}`,
  lease: (cell: string): string => `sluice.lease.${token(cell)}`,
  trace: (event: string): string => `sluice.trace.${token(event)}`,
  view: (cell: string): string => `sluice.view.${token(cell)}`,
  key: (path: string): string => `sluice.key.${token(path)}`,
  traces: 'sluice.trace.*',
  history: 'sluice.history',
  logs: 'sluice.logs',
  newKeys: 'sluice.new-key',
  presence: 'sluice.presence',
  announcements: 'sluice.alive',
};
