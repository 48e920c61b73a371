/** The commands that change a running site. */
import { SITE } from '../../actors/addresses.ts';
import type { Command, Receipt } from '../../model/command.ts';
import { readTenantNames } from '../../node/freezer.ts';
import { EXIT_FAILED } from '../program.ts';
import { printable, say, withProgress } from '../terminal.ts';
import { chooseTenant, give, receiptFor, withSession, type Session } from './session.ts';

export interface OperatorOptions {
  readonly config: string;
  readonly tenant?: string;
  readonly json?: boolean;
}

type Outcome = Receipt & { readonly tenant: string };

export async function operate(
  options: OperatorOptions,
  command: Exclude<Command, { type: 'reconfigure' }>,
): Promise<void> {
  const outcomes = await withSession(options.config, async (session) => {
    const isForAll = options.tenant === undefined && 'pipeline' in command && command.pipeline === undefined;
    const tenants = isForAll ? session.tenants : [chooseTenant(session, options.tenant)];
    return collect(session, await giveEach(session, tenants, command));
  });
  show(outcomes, options);
}

/** Without a tenant, it also adds and removes tenants to match the tenant file. */
export async function reconfigure(options: OperatorOptions): Promise<void> {
  const outcomes = await withSession(options.config, async (session) => {
    if (options.tenant === undefined) return reconfigureAll(session);

    await readTenantNames(session.site);
    return collect(
      session,
      await giveEach(session, [chooseTenant(session, options.tenant)], { type: 'reconfigure' }),
    );
  });
  show(outcomes, options);
}

export async function reconfigureAll(session: Session): Promise<Outcome[]> {
  // Read here too, so that a mistake in the file is shown to whoever made it, and changes nothing.
  const tenants = await readTenantNames(session.site);
  const given = await giveEach(session, tenants, { type: 'reconfigure' });

  await session.post(SITE, { type: 'roster', roster: { tenants, connections: session.connections } });
  const removed = session.tenants
    .filter((tenant) => !tenants.includes(tenant))
    .map((tenant) => ({ tenant, command: '', ok: true, text: `${tenant} is removed.` }));
  return [...(await collect(session, given)), ...removed];
}

function giveEach(
  session: Session,
  tenants: readonly string[],
  command: Command,
): Promise<[string, string][]> {
  return Promise.all(
    tenants.map(async (tenant): Promise<[string, string]> => [tenant, await give(session, tenant, command)]),
  );
}

export function collect(
  session: Session,
  given: readonly [tenant: string, id: string][],
): Promise<Outcome[]> {
  const outcomes = given.map(async ([tenant, id]) => ({
    tenant,
    ...(await receiptFor(session, tenant, id)),
  }));
  return withProgress(() => 'Waiting for the site to answer', Promise.all(outcomes));
}

export function show(outcomes: readonly Outcome[], { json }: OperatorOptions): void {
  if (outcomes.some(({ ok }) => !ok)) process.exitCode = EXIT_FAILED;

  if (json) {
    const results = outcomes.map(({ tenant, ok, text, command }) => ({
      tenant,
      ok,
      message: text,
      event: command || null,
    }));
    return console.log(JSON.stringify({ results }, undefined, 2));
  }

  for (const { ok, text } of outcomes) {
    if (ok) for (const line of text.split('\n')) say(line);
    else console.error(`error: ${printable(text)}`);
  }
}
