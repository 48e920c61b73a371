/** Lists, runs and drops what a site holds from before a restore, or from before it first looked at a project. */
import { pipelineAt } from '../../actors/addresses.ts';
import { UserError } from '../../model/faults/errors.ts';
import { HELD_TOPIC, type HeldEvent } from '../../model/site/held.ts';
import { awaitReceipts, type SentCommand } from '../../node/control/channel.ts';
import { askTenant } from '../../node/status/views.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { printJson, say } from '../terminal.ts';
import { showReceipts, waitForSite } from './operate.ts';
import { chooseTenant, withSession, type OperatorOptions, type Session } from './session.ts';

export interface HeldOptions extends OperatorOptions {
  readonly pipeline?: string;
}

interface HoldingPipeline {
  readonly tenant: string;
  readonly pipeline: string;
  readonly events: readonly HeldEvent[];
}

export async function listHeld(options: HeldOptions): Promise<void> {
  const holders = await withSession(options.config, (session) => findHoldingPipelines(session, options));

  if (options.json) {
    const held = holders.flatMap(({ tenant, pipeline, events }) =>
      events.map(({ id, project, label, commit }) => ({ id, tenant, pipeline, project, label, commit })),
    );
    return printJson({ held });
  }

  if (holders.length === 0) return say('Nothing is held.');
  for (const { tenant, pipeline, events } of holders) {
    say(`${pipeline} of ${tenant} holds:`);
    for (const { id, label, commit } of events) say(`  ${id}  ${label}  ${commit.slice(0, 12)}`);
  }
  say(
    'These are from before a restore, or before Sluice first looked. Decide on each with "sluice held --run ID" or "--drop ID", or give "all".',
  );
}

/** `ids` may be the one word `all`. */
export async function decideHeld(
  action: 'run' | 'drop',
  ids: readonly string[],
  options: HeldOptions,
): Promise<void> {
  const receipts = await withSession(options.config, async (session) => {
    const holders = await findHoldingPipelines(session, options);
    const known = holders.flatMap(({ events }) => events.map(({ id }) => id));

    const unknown = ids.find((id) => id !== 'all' && !known.includes(id));
    if (unknown !== undefined)
      throw new UserError(`Nothing is held as ${unknown}. "sluice held" lists what is.`);
    if (known.length === 0) throw new UserError('Nothing is held.');

    const sent: SentCommand[] = [];
    for (const { tenant, pipeline, events: held } of holders) {
      const events = held.map(({ id }) => id).filter((id) => ids.includes(id) || ids.includes('all'));
      if (events.length === 0) continue;

      const id = systemPlatform.randomId();
      await session.post(pipelineAt(tenant, pipeline), { type: 'decide-held', id, action, events }, id);
      sent.push({ tenant, id });
    }
    return waitForSite(awaitReceipts(session, sent));
  });
  showReceipts(receipts, options);
}

async function findHoldingPipelines(session: Session, options: HeldOptions): Promise<HoldingPipeline[]> {
  const tenants = options.tenant === undefined ? session.tenants : [chooseTenant(session, options.tenant)];
  const holders: HoldingPipeline[] = [];

  for (const tenant of tenants) {
    const { pipelines } = await askTenant(session.views, tenant).catch(unanswered);

    for (const pipeline of pipelines.filter((name) => name === (options.pipeline ?? name))) {
      const question = { about: 'topic', topic: HELD_TOPIC } as const;
      const events = await session.views.ask(pipelineAt(tenant, pipeline), question).catch(unanswered);
      // A scheduler of an earlier release answers with the pipeline's status, and holds nothing.
      holders.push({ tenant, pipeline, events: Array.isArray(events) ? (events as HeldEvent[]) : [] });
    }
  }

  if (options.pipeline !== undefined && holders.length === 0) {
    throw new UserError(
      `There is no pipeline ${options.pipeline}. "sluice status" shows those that there are.`,
    );
  }
  return holders.filter(({ events }) => events.length > 0);
}

function unanswered(): never {
  throw new UserError(
    'A part of the site does not answer, so the list would not be whole. Try again shortly.',
  );
}
