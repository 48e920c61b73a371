import { setTimeout as delay } from 'node:timers/promises';
import { differences, type ClusterMember } from '../../model/site/cluster.ts';
import { createLogger } from '../../monitoring/log.ts';
import { loadSite } from '../../node/site.ts';
import { DESCRIBE_INTERVAL_MS, Members } from '../../node/status/members.ts';
import { connectAsOperator } from '../../node/store/nats.ts';
import { say, warn } from '../terminal.ts';

export interface ClusterOptions {
  readonly config: string;
  readonly json?: boolean;
}

export async function showCluster({ config, json }: ClusterOptions): Promise<void> {
  const transport = await connectAsOperator(await loadSite(config), createLogger({ level: 'fatal' }));
  const members = new Members(transport.presence);
  await delay(1.5 * DESCRIBE_INTERVAL_MS);
  await transport.close();

  const listed = members.list();
  if (json)
    return console.log(
      JSON.stringify(
        listed.map(({ settings, incarnation, ...shown }) => shown),
        undefined,
        2,
      ),
    );

  for (const line of describeMembers(listed)) say(line);
  if (listed.length === 0) say('No node is running.');
  for (const part of new Set(listed.flatMap((one) => listed.flatMap((other) => differences(one, other))))) {
    warn(`The nodes differ in ${part}.`);
  }
}

export function describeMembers(members: readonly ClusterMember[]): string[] {
  return members.flatMap(({ node, hostname, roles, version, state, cells }) => [
    `${node} on ${hostname}: ${state}, version ${version}, ${roles.join(' ')}`,
    ...cells.map((cell) => `  ${cell}`),
  ]);
}
