/** Checks NATS and the database. */
import type { Site } from '../../config/site/site.ts';
import { pingDatabase } from '../../history/connect.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { probeServers } from '../../transport/client/dial.ts';
import { findServerBinary } from '../../transport/server/server-binary.ts';
import { syncWarnings } from '../../transport/server/sync-check.ts';
import { examine, type DoctorFinding } from './finding.ts';
import { assertWritable, nearestExisting } from './machine.ts';

export async function examineNats(site: Site | undefined): Promise<DoctorFinding[]> {
  const subject = 'NATS';
  if (!site?.nats.servers.length) {
    const check = async () =>
      `A node starts its own, with ${await findServerBinary(site?.nats.serverBinary)}.`;
    return [await examine(subject, check)];
  }

  const reach = await examine(subject, async () => `Version ${await probeServers(site.nats)} answers.`);
  const warnings = reach.level === 'ok' ? await syncWarnings(site.nats.monitorUrls ?? []) : [];
  return [reach, ...warnings.map((text): DoctorFinding => ({ subject, level: 'warning', text }))];
}

export function examineDatabase({ database: { address } }: Site): Promise<DoctorFinding> {
  return examine('database', async () => {
    if (address.kind === 'sqlite') {
      assertWritable(nearestExisting(address.path), 'or set another dburi in [database]');
      return `SQLite, in ${address.path}.`;
    }

    const { host } = new URL(address.url);
    await pingDatabase(address).catch((error: unknown) => {
      throw new UserError(
        `Cannot use the database at ${host}: ${messageOf(error)}. Start it, and check dburi in [database].`,
      );
    });
    return `The server at ${host} answers.`;
  });
}
