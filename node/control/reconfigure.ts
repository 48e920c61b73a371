/** What `SIGHUP` does: the same as `sluice reconfigure`, with the outcome in the log. */
import { messageOf } from '../../model/faults/errors.ts';
import { reconfigureAll } from '../../cli/operator/operate.ts';
import { lineOf } from '../../cli/operator/session.ts';
import type { NodeParts } from '../parts.ts';
import { askRoster } from '../status/views.ts';

export async function reload({ site, runtime, transport: { views }, log }: NodeParts): Promise<void> {
  try {
    const outcomes = await reconfigureAll({ site, ...(await askRoster(views)), ...lineOf(runtime, views) });
    for (const { ok, text, command } of outcomes)
      log[ok ? 'info' : 'error']({ event: command || undefined }, text);
  } catch (error) {
    log.error(`The configuration stays as it is. ${messageOf(error)}`);
  }
}
