import { setTimeout as delay } from 'node:timers/promises';
import { differences, type ClusterMember } from '../../model/site/cluster.ts';
import { createLogger } from '../../monitoring/log.ts';
import { loadSite } from '../../node/site.ts';
import { DESCRIBE_INTERVAL_MS, Members } from '../../node/status/members.ts';
import { connectAsOperator } from '../../node/store/nats.ts';
import { printJson, say, warn } from '../terminal.ts';
import type { OperatorOptions } from './session.ts';

export async function showCluster({ config, json }: OperatorOptions): Promise<void> {
  const transport = await connectAsOperator(await loadSite(config), createLogger({ level: 'fatal' }));
  const members = new Members(transport.presence);
  await delay(1.5 * DESCRIBE_INTERVAL_MS);
  await transport.close();

  const listed = members.list();
  if (json) return printJson(listed.map(({ settings, incarnation, ...shown }) => shown));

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
