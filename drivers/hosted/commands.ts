import type { CommentCommand } from '../../model/comment-command.ts';
import { commandWordIn } from '../comment-commands.ts';
import type { EventWording } from './comparing/forge.ts';
import type { ChangeDelivery } from './delivery.ts';
import type { ChangeReader, ChangeSnapshot } from './forge.ts';

export interface CommandParts {
  readonly reader: ChangeReader;
  readonly wording: EventWording;
  readonly takesCommands: boolean;
}

/** Returns the `/sluice` command of a comment's event, with what the forge says of its writer. */
export async function commandOf(
  { reader, wording, takesCommands }: CommandParts,
  { facts: { comment }, actor: user }: ChangeDelivery,
  snapshot: ChangeSnapshot,
): Promise<CommentCommand | undefined> {
  const word = takesCommands && typeof comment === 'string' ? commandWordIn(comment) : undefined;
  if (word === undefined || user === undefined) return undefined;

  const { type, facts } = wording.ofChange(snapshot, 'changed', {});
  const mayWrite = await reader.mayWrite(snapshot.project, user);
  return {
    word,
    user,
    isAuthor: user === snapshot.author,
    ...(mayWrite !== undefined && { mayWrite }),
    newPatchset: { type, branch: snapshot.branch, ...facts },
  };
}
