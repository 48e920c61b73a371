/** An operator's session with a running site. It goes through NATS, whose credential only the operator has. */
import { UserError } from '../../model/faults/errors.ts';
import { createLogger } from '../../monitoring/log.ts';
import { controlChannel, type ControlChannel } from '../../node/control/channel.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { askRoster } from '../../node/status/views.ts';
import { connectAsOperator } from '../../node/store/nats.ts';
import { systemPlatform } from '../../runtime/platform.ts';
import { Runtime } from '../../runtime/runtime.ts';
import { UsageError, userName } from '../program.ts';

export interface OperatorOptions {
  readonly config: string;
  readonly tenant?: string;
  readonly json?: boolean;
}

export interface Session extends ControlChannel {
  readonly site: LoadedSite;
  readonly tenants: readonly string[];
  readonly connections: readonly string[];
}

export async function withSession<Result>(
  config: string,
  act: (session: Session) => Promise<Result>,
): Promise<Result> {
  const site = await loadSite(config);
  const log = createLogger({ level: 'fatal' });
  const transport = await connectAsOperator(site, log);
  const { views } = transport;
  const self = { node: 'operator', incarnation: systemPlatform.randomId() };
  const runtime = new Runtime({ self, transport, log });

  try {
    const roster = await askRoster(views).catch(() => {
      throw new UserError('No scheduler answers on this site. Start one, or try again if it is starting.');
    });
    return await act({ site, ...roster, ...controlChannel(runtime, views, userName()) });
  } finally {
    await runtime.stop();
    await transport.close();
  }
}

/** Returns the tenant that the user named, or else the site's only tenant. */
export function chooseTenant({ tenants }: Session, named: string | undefined): string {
  const [only] = tenants;
  if (named === undefined && only !== undefined && tenants.length === 1) return only;
  if (named !== undefined && tenants.includes(named)) return named;

  const choices = `The site has: ${tenants.join(', ') || 'none'}.`;
  if (named === undefined) throw new UsageError(`Name a tenant with --tenant. ${choices}`);
  throw new UserError(`There is no tenant ${named}. ${choices}`);
}
