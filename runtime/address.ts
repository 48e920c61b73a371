export interface Message {
  readonly type: string;
}

declare const accepts: unique symbol;
declare const given: unique symbol;

/**
 * Names an actor, and in its type the messages that it takes. A cell's root is `kind/name/name`, which is
 * also the name of the cell. Any other actor is `kind/name@cell`.
 */
export type Address<M extends Message = never> = string & { readonly [accepts]?: (message: M) => void };

/** Names a queue of requests to workers: `kind` or `kind/name`. */
export type WorkQueue<Request extends Message = never> = Address<Request>;

/** The kind of a child actor, and in its type what it is given when it is spawned. */
export type ChildKind<M extends Message, Given> = Address<M> & { readonly [given]?: (value: Given) => void };

/** Any text is a valid name: encoding keeps it from being taken for a separator. */
export function address(kind: string, ...names: readonly string[]): string {
  return [kind, ...names.map((name) => encodeURIComponent(name))].join('/');
}

export function childAddress(cell: string, kind: string, name: string): string {
  return `${address(kind, name)}@${cell}`;
}

/** The cell that an actor lives in. For a root, that is its own address. */
export function cellOf(actor: string): string {
  return actor.slice(actor.indexOf('@') + 1);
}

export function kindOf(actor: string): string {
  return /^[^/@]*/.exec(actor)?.[0] ?? '';
}

/** The names that a cell's address was made from. */
export function namesOf(cell: string): string[] {
  return cell.split('/').slice(1).map(decodeURIComponent);
}

const BACKLOG = ' backlog';

/** The name of a cell's second inbox, which the cell reads only while it has room. */
export function backlogOf(cell: string): string {
  return cell + BACKLOG;
}

export function cellOfInbox(inbox: string): string {
  return inbox.endsWith(BACKLOG) ? inbox.slice(0, -BACKLOG.length) : inbox;
}
