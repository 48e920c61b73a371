/** Finds the `/sluice` commands and the approvals among a change's events. */
import type { ChangeNotice } from '../../../model/event.ts';
import { commandWordIn } from '../../comment-commands.ts';
import type { GerritChange, Vote } from '../api/api.ts';
import { approversOf } from '../changes.ts';
import type { HistoryEvent } from './history.ts';

/** Gerrit tells an ordinary account nobody's rights. A vote of Code-Review+2 on the patchset proves them. */
export function intentOf(
  change: GerritChange,
  { type, facts, isBacklog }: HistoryEvent,
  takesCommands: boolean,
): Pick<ChangeNotice, 'command' | 'isConsent'> {
  if (type !== 'comment-added' || isBacklog) return {};

  const {
    username: user,
    comment,
    changedVotes,
  } = facts as { username: string; comment: string; changedVotes: Vote[] };
  const mayWrite = approversOf(change).includes(user);
  const word = takesCommands && user !== '' ? commandWordIn(comment) : undefined;
  const newPatchset = { type: 'patchset-created', branch: change.branch, ...change.uploader };

  const isConsent = changedVotes.some(
    ({ label, value }) => value > 0 && (label === 'workflow' || (label === 'code-review' && mayWrite)),
  );
  return {
    ...(isConsent && { isConsent }),
    ...(word !== undefined && {
      command: { word, user, isAuthor: user === change.owner, mayWrite, newPatchset },
    }),
  };
}
