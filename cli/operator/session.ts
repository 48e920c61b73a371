/** An operator's line to a running site. It goes through NATS, whose credential only the operator has. */
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { tenantAt } from '../../actors/addresses.ts';
import { readSite } from '../../config/site/read.ts';
import type { Site } from '../../config/site/site.ts';
import { DIALECTS } from '../../drivers/index.ts';
import type { Command, Receipt } from '../../model/command.ts';
import { UserError } from '../../model/faults/errors.ts';
import { createLogger } from '../../monitoring/log.ts';
import type { Address, Message } from '../../runtime/address.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { Runtime } from '../../runtime/runtime.ts';
import type { Views } from '../../runtime/transport.ts';
import { connectAsOperator } from '../../node/store/nats.ts';
import { askRoster, askTenant } from '../../node/status/views.ts';
import { UsageError, userName } from '../program.ts';

const STORE_TIMEOUT_MS = 15_000;
const RECEIPT_TIMEOUT_MS = 120_000;
const RECEIPT_INTERVAL_MS = 25;

/** What it takes to give a site commands. */
export interface Line {
  readonly views: Views;
  post<M extends Message>(to: Address<M>, message: NoInfer<M>, id?: string): Promise<void>;
}

export interface Session extends Line {
  readonly site: Site;
  readonly tenants: readonly string[];
  readonly connections: readonly string[];
}

export function lineOf(runtime: Runtime, views: Views, operator?: string): Line {
  return {
    views,
    post(to, message, id) {
      const signal = AbortSignal.timeout(STORE_TIMEOUT_MS);
      const stored = runtime.post(to, { ...message, operator }, { from: 'operator', id, event: id, signal });
      return Promise.race([stored, once(signal, 'abort').then(refuse)]).then(() => undefined, refuse);
    },
  };
}

export async function withSession<Result>(
  config: string,
  act: (session: Session) => Promise<Result>,
): Promise<Result> {
  const site = await readSite(config, DIALECTS);
  const log = createLogger({ level: 'fatal' });
  const transport = await connectAsOperator(site, log);
  const { views } = transport;
  const runtime = new Runtime({
    self: { node: 'operator', incarnation: systemPlatform.randomId() },
    transport,
    log,
  });

  try {
    const roster = await askRoster(views).catch(() => {
      throw new UserError('No scheduler answers on this site. Start one, or try again if it is starting.');
    });
    return await act({ site, ...roster, ...lineOf(runtime, views, userName()) });
  } finally {
    await runtime.stop();
    await transport.close();
  }
}

function refuse(): never {
  throw new UserError('NATS does not take the command. Check that it is running and has free disk space.');
}

/** The one that is named, or the only one. */
export function chooseTenant({ tenants }: Session, named: string | undefined): string {
  const [only] = tenants;
  if (named === undefined && only !== undefined && tenants.length === 1) return only;
  if (named !== undefined && tenants.includes(named)) return named;

  const choices = `The site has: ${tenants.join(', ') || 'none'}.`;
  if (named === undefined) throw new UsageError(`Name a tenant with --tenant. ${choices}`);
  throw new UserError(`There is no tenant ${named}. ${choices}`);
}

/** Resolves to the command's id once it is stored. */
export async function give(line: Line, tenant: string, command: Command): Promise<string> {
  const id = systemPlatform.randomId();
  await line.post(tenantAt(tenant), { type: 'command', id, command }, id);
  return id;
}

export async function receiptFor(
  { views }: Line,
  tenant: string,
  id: string,
  timeoutMs = RECEIPT_TIMEOUT_MS,
): Promise<Receipt> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await delay(RECEIPT_INTERVAL_MS)) {
    const view = await askTenant(views, tenant).catch(() => undefined);
    const receipt = view?.receipts.find(({ command }) => command === id);
    if (receipt) return receipt;

    if (view?.loadError !== undefined && !view.loaded) {
      return {
        command: id,
        ok: false,
        text: `${tenant} cannot be loaded, and is being tried again. ${view.loadError}`,
      };
    }
  }
  return {
    command: id,
    ok: false,
    text: `${tenant} has not answered yet. The command is stored, and will be carried out.`,
  };
}
