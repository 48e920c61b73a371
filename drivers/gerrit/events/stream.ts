/** Follows `gerrit stream-events`. Its events only say where to look: what has happened is read from Gerrit. */
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';

import { Unavailable } from '../../../model/faults/failure.ts';
import type { Link } from '../../remote/requests/link.ts';
import { commitId } from '../../remote/replies.ts';
import type { RefMove } from '../../remote/polling/ref-moves.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';
import type { Account } from '../api/api.ts';
import { account, sshNumber } from '../api/replies.ts';
import type { SshSettings } from '../settings.ts';
import { connect, start } from '../api/ssh.ts';

/** A stream that ends sooner was refused, as for a user who may not have one. */
const SETTLING_MS = 2000;

export type Hint =
  | {
      readonly about: 'change';
      readonly number: number;
      readonly project?: string;
      readonly isDeleted?: true;
    }
  | { readonly about: 'ref'; readonly move: RefMove; readonly by: Account }
  | { readonly about: 'settings'; readonly project: string }
  /** Events may have been missed. */
  | { readonly about: 'gap' };

const refUpdate = z.object({ project: z.string(), refName: z.string(), oldRev: commitId, newRev: commitId });

const streamEvent = z.object({
  type: z.string(),
  change: z.object({ number: sshNumber, project: z.string().optional() }).optional(),
  refUpdate: refUpdate.optional(),
  refUpdates: z.array(refUpdate).default([]),
  submitter: account,
  projectName: z.string().optional(),
});

/** Reconnects until the connection is closed. */
export async function followStream(
  settings: SshSettings,
  link: Link,
  hear: (hint: Hint) => void,
): Promise<void> {
  const { signal } = link;

  while (!signal.aborted) {
    const stream = await link
      .persist({ name: 'stream' }, () => open(settings, signal, hear), signal)
      .catch(() => undefined);
    await (stream?.ended ?? link.pause(SETTLING_MS).catch(() => undefined));
  }
}

/** Rejects if there is no SSH session, or the user may not have the stream. */
export async function probeStream(settings: SshSettings, signal: AbortSignal): Promise<void> {
  await open(settings, signal, () => undefined);
}

async function open(
  settings: SshSettings,
  signal: AbortSignal,
  hear: (hint: Hint) => void,
): Promise<{ ended: Promise<string> }> {
  const client = await connect(settings, signal);
  const channel = await start(client, ['gerrit', 'stream-events']).catch((error: unknown) => {
    client.destroy();
    throw error;
  });

  let errors = '';
  channel.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (errors = clip(errors + text, MAX_LINE_LENGTH)));
  const ended = new Promise<string>((resolve) => channel.once('close', () => resolve(errors.trim()))).finally(
    () => client.destroy(),
  );

  const lines = createInterface({ input: channel }).on('error', () => undefined);
  lines.on('line', (line) => hintsIn(line).forEach(hear));
  hear({ about: 'gap' });

  const refusal = await Promise.race([ended, delay(SETTLING_MS, undefined, { ref: false })]);
  if (refusal !== undefined)
    throw new Unavailable(`Gerrit has ended its stream of events. ${refusal}`.trim());

  // Gerrit begins to listen a moment after it has accepted the command.
  hear({ about: 'gap' });
  return { ended };
}

function hintsIn(line: string): Hint[] {
  const event = parseEvent(line);
  if (!event || event.type === 'dropped-output') return [{ about: 'gap' }];

  const { type, change, submitter, projectName } = event;
  if (change) return [{ about: 'change', ...change, ...(type === 'change-deleted' && { isDeleted: true }) }];
  if (type === 'project-head-updated' && projectName) return [{ about: 'settings', project: projectName }];

  // A site chooses either form, or both. A move that is heard twice counts once.
  if (type === 'batch-ref-updated')
    return event.refUpdates.flatMap((update) => hintOfMove(update, submitter));
  return type === 'ref-updated' && event.refUpdate ? hintOfMove(event.refUpdate, submitter) : [];
}

function hintOfMove({ project, refName, oldRev, newRev }: z.output<typeof refUpdate>, by: Account): Hint[] {
  const ref = refName.startsWith('refs/') ? refName : `refs/heads/${refName}`;
  const move = { project, ref, oldCommit: oldRev, newCommit: newRev };
  return /^refs\/(heads|tags)\//.test(ref) ? [{ about: 'ref', move, by }] : [];
}

function parseEvent(line: string): z.output<typeof streamEvent> | undefined {
  try {
    return streamEvent.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}
