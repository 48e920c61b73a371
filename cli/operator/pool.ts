/** The operator's commands for executors, nodes and autoholds. */
import { randomBytes } from 'node:crypto';
import { ProjectIndex } from '../../config/tenant/project-index.ts';
import { readTenantFile, tenantNamed } from '../../config/tenant/read.ts';
import { UserError } from '../../model/faults/errors.ts';
import { MAX_HOLD_REASON_LENGTH, type ExecutorStatus, type Hold, type PoolStatus } from '../../model/node.ts';
import { formatSize } from '../../model/values/size.ts';
import {
  addAutohold,
  autoholdRefusal,
  commandPool,
  deleteAutohold,
  hasAutohold,
} from '../../node/control/pool.ts';
import { askPool } from '../../node/status/views.ts';
import { printJson, say } from '../terminal.ts';
import { chooseTenant, withSession, type OperatorOptions, type Session } from './session.ts';

export interface HoldOptions
  extends OperatorOptions, Pick<Hold, 'project' | 'job' | 'reason' | 'change' | 'ref' | 'count'> {
  readonly nodeHoldExpiration: number;
}

export async function showPool(options: OperatorOptions): Promise<void> {
  const pool = await withSession(options.config, ({ views }) => askPool(views));
  show(options, pool, describe(pool));
}

export async function addHold(options: HoldOptions): Promise<void> {
  const { job, change, ref, count, nodeHoldExpiration: keepSeconds } = options;

  const hold = await withSession(options.config, async (session) => {
    const tenant = chooseTenant(session, options.tenant);
    const project = await projectNamed(session, tenant, options.project);
    const [id, reason] = [randomBytes(4).toString('hex'), options.reason.slice(0, MAX_HOLD_REASON_LENGTH)];
    const made = { id, tenant, project, job, change, ref, reason, count, keepSeconds };

    const refusal = autoholdRefusal(made, await askPool(session.views));
    if (refusal !== undefined) throw new UserError(refusal);
    await addAutohold(session, made);
    return made;
  });
  show(options, hold, [`The autohold ${hold.id} waits for ${job} to fail.`]);
}

export async function deleteHold(id: string, options: OperatorOptions): Promise<void> {
  await withSession(options.config, async (session) => {
    if (!hasAutohold(await askPool(session.views), id))
      throw new UserError(`There is no autohold ${id}. "sluice nodes" lists them.`);
    await deleteAutohold(session, id);
  });
  show(options, { id }, [`The autohold ${id} is deleted.`]);
}

export async function pauseExecutor(node: string, paused: boolean, options: OperatorOptions): Promise<void> {
  await withSession(options.config, async (session) => {
    const names = (await askPool(session.views)).executors.map((executor) => executor.node);
    if (!names.includes(node))
      throw new UserError(`There is no executor ${node}. The site has: ${names.join(', ') || 'none'}.`);

    await commandPool(session, { type: 'pause-executor', node, paused }, ({ executors }) =>
      executors.some((executor) => executor.node === node && (executor.refusal === 'paused') === paused),
    );
  });
  const line = paused ? `${node} starts no more builds.` : `${node} starts builds again.`;
  show(options, { node, paused }, [line]);
}

async function projectNamed({ site }: Session, tenant: string, name: string): Promise<string> {
  const { settings } = tenantNamed(await readTenantFile(site, site.drivers), tenant);
  const found = new ProjectIndex(settings.projects).named(name);
  if (found) return found.project;
  throw new UserError(`The tenant ${tenant} has no project ${name}, or several. Give its canonical name.`);
}

function show({ json }: OperatorOptions, data: unknown, lines: readonly string[]): void {
  if (json) printJson(data);
  else for (const line of lines) say(line);
}

function describeOffer({ offer, reserved }: Pick<ExecutorStatus, 'offer' | 'reserved'>): string {
  if (!offer || !reserved) return 'It is of an earlier release, and gets no job that uses the newer keys.';

  const memory = `${formatSize(reserved.memoryBytes)} of ${formatSize(offer.memoryBytes)} of memory`;
  const containers = offer.containers ? 'It runs containers.' : 'It runs no containers.';
  return `Builds have reserved ${memory} and ${reserved.cpus} of ${offer.cpus} processors. ${containers}`;
}

function describe({ executors, providers, nodes, holds, waiting }: PoolStatus): string[] {
  const line = (...parts: (string | undefined)[]) => parts.filter(Boolean).join(', ');
  const nodesOf = (provider: string) => nodes.filter((node) => node.provider === provider);

  return [
    ...executors.flatMap(({ node, used, slots, zone, refusal, ...resources }) => [
      line(`Executor ${node}: ${used} of ${slots} builds`, zone && `zone ${zone}`, refusal),
      `  ${describeOffer(resources)}`,
    ]),
    ...providers.flatMap(({ name, capacity, labels }) => [
      `Provider ${name}: ${nodesOf(name).length} of ${capacity} nodes, for ${labels.join(' ')}`,
      ...nodesOf(name).map(({ id, label, state, address, tenant, hold, trouble }) =>
        line(`  ${id}: ${state}`, label, tenant, address, hold && `autohold ${hold}`, trouble),
      ),
    ]),
    ...holds.map(({ id, job, project, used, count, reason }) =>
      line(`Autohold ${id}: ${job} of ${project}`, `${used} of ${count} builds`, reason),
    ),
    `Waiting: ${waiting.nodes} for nodes, ${waiting.executors} for an executor`,
  ];
}
