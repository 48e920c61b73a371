/** Recovers a node whose embedded server has truncated files, or ends it with the cause. */
import type { Logger } from 'pino';
import { BUILD } from '../../actors/addresses.ts';
import { BACKENDS } from '../../backends/index.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { kindOf } from '../../runtime/address.ts';
import type { NatsTransport } from '../../transport/connect.ts';
import { auditStore } from '../../transport/damage/audit.ts';
import { forgetTornStreams, tornStreams } from '../../transport/damage/torn-streams.ts';
import { raiseFormat } from '../../transport/format.ts';

const MAX_LOSSES_NAMED = 5;

/** The requests of these kinds of actor go to back ends, and are all made anew when a node starts. */
const ASK_ANEW = [
  BUILD,
  ...BACKENDS.flatMap(({ behaviors = [], asksAnew }) => (asksAnew ? behaviors.map(({ kind }) => kind) : [])),
];
const awaitsAnswers = (actor: string): boolean => !ASK_ANEW.includes(kindOf(actor));

export async function recoverFromDamage(
  folder: string,
  transport: NatsTransport,
  log: Logger,
): Promise<void> {
  const torn = (await tornStreams(folder)).join(' and ');
  if (torn === '') return;

  await raiseFormat(transport.raw.nats);
  const losses = await auditStore(transport, awaitsAnswers).catch((error: unknown) => {
    if (error instanceof UserError) return ['a snapshot'];
    throw new UserError(
      `The end of ${torn} was damaged, and the store cannot be checked: ${messageOf(error)}`,
    );
  });

  if (losses.length > 0) {
    throw new UserError(
      `The end of ${torn} in ${folder} was damaged, as by a disk that loses writes in a power cut. ` +
        `The site has lost ${losses.slice(0, MAX_LOSSES_NAMED).join(', ')}, and cannot go on. ` +
        'Save its keys with "sluice export-keys", move that folder away, and then run "sluice restore" or "sluice import-keys".',
    );
  }

  log.warn(
    `The end of ${torn} was damaged, as by a power cut. The queues are whole, and the site goes on. ` +
      'A command or a webhook of its last moments may have to be given again.',
  );
  await forgetTornStreams(folder);
}
