import type { Context } from '../runtime/actor.ts';
import type { Message } from '../runtime/address.ts';

/** The command line signs an operator's messages with the user's name. The web server logs its own users itself. */
export function logOperator(
  context: Pick<Context<never>, 'log'>,
  message: Message & { operator?: unknown },
): void {
  const { operator, ...order } = message;
  if (typeof operator === 'string')
    context.log('info', `${operator}, from a terminal: ${JSON.stringify(order)}`);
}
