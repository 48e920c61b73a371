/** Follows `gerrit stream-events`. Its events are only hints at what to read: the facts are then read from Gerrit. */
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { z } from 'zod';

import { Unavailable } from '../../../model/faults/failure.ts';
import { parseJson } from '../../../model/values/json.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';
import type { RefMove } from '../../remote/polling/ref-moves.ts';
import { commitId } from '../../remote/replies.ts';
import type { ServerLink } from '../../remote/requests/link.ts';
import type { Account } from '../api/api.ts';
import { account, sshNumber } from '../api/replies.ts';
import { connect, start } from '../api/ssh.ts';
import type { SshSettings } from '../settings.ts';

/** A stream that ends sooner than this was refused, as happens when the user lacks the capability. */
const SETTLING_MS = 2000;

export interface ChangeHint {
  readonly about: 'change';
  readonly number: number;
  readonly project?: string;
  /** True if the stream has reported that the change was deleted. */
  readonly isDeleted?: true;
}

/** What an event of the stream says should be read. */
export type Hint =
  | ChangeHint
  | { readonly about: 'ref'; readonly move: RefMove; readonly by: Account }
  | { readonly about: 'settings'; readonly project: string }
  /** Events may have been missed. */
  | { readonly about: 'gap' };

type OnHint = (hint: Hint) => void;
type OpenStream = Readonly<{ ended: Promise<string> }>;

const refUpdate = z.object({ project: z.string(), refName: z.string(), oldRev: commitId, newRev: commitId });

const streamEvent = z.object({
  type: z.string(),
  change: z.object({ number: sshNumber, project: z.string().optional() }).optional(),
  refUpdate: refUpdate.optional(),
  refUpdates: z.array(refUpdate).default([]),
  submitter: account,
  projectName: z.string().optional(),
});

/** Passes the stream's hints to `onHint`, and reconnects until the connection is closed. */
export async function followStream(settings: SshSettings, link: ServerLink, onHint: OnHint): Promise<void> {
  const { signal } = link;

  while (!signal.aborted) {
    const stream = await link
      .attemptThroughOutage({ name: 'stream' }, () => open(settings, signal, onHint), signal)
      .catch(() => undefined);
    await (stream?.ended ?? link.pause(SETTLING_MS).catch(() => undefined));
  }
}

/** Rejects if no SSH session can be opened, or the user may not stream events. */
export async function probeStream(settings: SshSettings, signal: AbortSignal): Promise<void> {
  await open(settings, signal, () => undefined);
}

async function open(settings: SshSettings, signal: AbortSignal, onHint: OnHint): Promise<OpenStream> {
  const client = await connect(settings, signal);
  const channel = await start(client, ['gerrit', 'stream-events']).catch((error: unknown) => {
    client.destroy();
    throw error;
  });

  let errors = '';
  channel.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (errors = clip(errors + text, MAX_LINE_LENGTH)));
  const closed = new Promise<string>((resolve) => channel.once('close', () => resolve(errors.trim())));
  const ended = closed.finally(() => client.destroy());

  const lines = createInterface({ input: channel }).on('error', () => undefined);
  lines.on('line', (line) => hintsIn(line).forEach(onHint));
  onHint({ about: 'gap' });

  const refusal = await Promise.race([ended, delay(SETTLING_MS, undefined, { ref: false })]);
  if (refusal !== undefined)
    throw new Unavailable(`Gerrit has ended its stream of events. ${refusal}`.trim());

  // Gerrit begins to listen a moment after it has accepted the command.
  onHint({ about: 'gap' });
  return { ended };
}

function hintsIn(line: string): Hint[] {
  const event = streamEvent.safeParse(parseJson(line)).data;
  if (!event || event.type === 'dropped-output') return [{ about: 'gap' }];

  const { type, change, submitter, projectName } = event;
  if (change) return [{ about: 'change', ...change, ...(type === 'change-deleted' && { isDeleted: true }) }];
  if (type === 'project-head-updated' && projectName) return [{ about: 'settings', project: projectName }];

  // A site sends single updates, batches, or both. A move that arrives twice counts once.
  if (type === 'batch-ref-updated')
    return event.refUpdates.flatMap((update) => hintOfMove(update, submitter));
  return type === 'ref-updated' && event.refUpdate ? hintOfMove(event.refUpdate, submitter) : [];
}

function hintOfMove({ project, refName, oldRev, newRev }: z.output<typeof refUpdate>, by: Account): Hint[] {
  const ref = refName.startsWith('refs/') ? refName : `refs/heads/${refName}`;
  const move = { project, ref, oldCommit: oldRev, newCommit: newRev };
  return /^refs\/(heads|tags)\//.test(ref) ? [{ about: 'ref', move, by }] : [];
}
