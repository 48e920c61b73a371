/** The operator's commands for executors, nodes and autoholds. */
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { POOL } from '../../actors/addresses.ts';
import type { PoolMessage } from '../../actors/pool/messages.ts';
import { supportOf } from '../../config/regex/index.ts';
import { Directory } from '../../config/tenant/project-index.ts';
import { readTenantFile, tenantNamed } from '../../config/tenant/read.ts';
import { DIALECTS } from '../../drivers/index.ts';
import { UserError } from '../../model/faults/errors.ts';
import { MAX_HOLD_REASON_LENGTH, MAX_HOLDS, type Hold, type PoolStatus } from '../../model/node.ts';
import { askPool } from '../../node/status/views.ts';
import { say } from '../terminal.ts';
import { chooseTenant, withSession, type Line, type Session } from './session.ts';

const CONFIRM_TIMEOUT_MS = 30_000;
const RECHECK_MS = 25;

export interface PoolOptions {
  readonly config: string;
  readonly json?: boolean;
}

export interface HoldOptions
  extends PoolOptions, Pick<Hold, 'project' | 'job' | 'reason' | 'change' | 'ref' | 'count'> {
  readonly tenant?: string;
  readonly nodeHoldExpiration: number;
}

export async function showPool(options: PoolOptions): Promise<void> {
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

    const refusal = holdRefusal(made, await askPool(session.views));
    if (refusal !== undefined) throw new UserError(refusal);
    await orderHold(session, made);
    return made;
  });
  show(options, hold, [`The autohold ${hold.id} waits for ${job} to fail.`]);
}

export function holdRefusal({ ref = '' }: Hold, { holds }: PoolStatus): string | undefined {
  const support = supportOf(ref);
  if (support.kind === 'invalid') return `"ref" is not a pattern: ${support.reason}. Correct it.`;
  return holds.length < MAX_HOLDS
    ? undefined
    : `There are ${MAX_HOLDS} autoholds already. Delete some with "sluice autohold-delete".`;
}

export function orderHold(line: Line, hold: Hold): Promise<void> {
  return order(line, { type: 'add-hold', hold }, (pool) => hasHold(pool, hold.id));
}

export async function deleteHold(id: string, options: PoolOptions): Promise<void> {
  await withSession(options.config, async (session) => {
    if (!hasHold(await askPool(session.views), id))
      throw new UserError(`There is no autohold ${id}. "sluice nodes" lists them.`);
    await orderHoldDeleted(session, id);
  });
  show(options, { id }, [`The autohold ${id} is deleted.`]);
}

export function orderHoldDeleted(line: Line, id: string): Promise<void> {
  return order(line, { type: 'delete-hold', id }, (pool) => !hasHold(pool, id));
}

function hasHold({ holds }: PoolStatus, id: string): boolean {
  return holds.some((hold) => hold.id === id);
}

export async function pauseExecutor(node: string, paused: boolean, options: PoolOptions): Promise<void> {
  await withSession(options.config, async (session) => {
    const names = (await askPool(session.views)).executors.map((executor) => executor.node);
    if (!names.includes(node))
      throw new UserError(`There is no executor ${node}. The site has: ${names.join(', ') || 'none'}.`);

    await order(session, { type: 'pause-executor', node, paused }, ({ executors }) =>
      executors.some((executor) => executor.node === node && (executor.refusal === 'paused') === paused),
    );
  });
  show(options, { node, paused }, [
    paused ? `${node} starts no more builds.` : `${node} starts builds again.`,
  ]);
}

async function projectNamed({ site }: Session, tenant: string, name: string): Promise<string> {
  const { settings } = tenantNamed(await readTenantFile(site, DIALECTS), tenant);
  const found = new Directory(settings.projects).named(name);
  if (found) return found.project;
  throw new UserError(`The tenant ${tenant} has no project ${name}, or several. Give its canonical name.`);
}

async function order(line: Line, message: PoolMessage, isDone: (pool: PoolStatus) => boolean): Promise<void> {
  await line.post(POOL, message, randomBytes(16).toString('hex'));

  for (const deadline = Date.now() + CONFIRM_TIMEOUT_MS; Date.now() < deadline; await delay(RECHECK_MS)) {
    if (await askPool(line.views).then(isDone, () => false)) return;
  }
  throw new UserError('The pool has not answered yet. The command is stored, and will be carried out.');
}

function show({ json }: PoolOptions, data: unknown, lines: readonly string[]): void {
  if (json) console.log(JSON.stringify(data, undefined, 2));
  else for (const line of lines) say(line);
}

function describe({ executors, providers, nodes, holds, waiting }: PoolStatus): string[] {
  const line = (...parts: (string | undefined)[]) => parts.filter(Boolean).join(', ');
  const nodesOf = (provider: string) => nodes.filter((node) => node.provider === provider);

  return [
    ...executors.map(({ node, used, slots, zone, refusal }) =>
      line(`Executor ${node}: ${used} of ${slots} builds`, zone && `zone ${zone}`, refusal),
    ),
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
