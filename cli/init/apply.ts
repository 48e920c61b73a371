/** `--apply`: has the forge's driver work out what must change there, and changes it. */
import { HttpClient } from '../../drivers/remote/requests/http.ts';
import { hasStatus } from '../../drivers/remote/requests/errors.ts';
import type { SetupPlan } from '../../drivers/starter.ts';
import { messageOf, UserError } from '../../model/faults/errors.ts';
import { createLogger } from '../../monitoring/log.ts';
import { UsageError } from '../program.ts';
import { say } from '../terminal.ts';
import { TOKEN_VARIABLE, type ChosenForge } from './forge-options.ts';
import { TENANT } from './site-files.ts';

export interface Applying extends Pick<SetupPlan, 'webhook'> {
  readonly token: string | undefined;
}

/** `between` runs once the forge has been read, and before it is changed. So a wrong name or token leaves nothing behind. */
export async function applyToForge(
  forge: ChosenForge,
  { token, webhook }: Applying,
  between: () => Promise<void>,
): Promise<void> {
  const { name, starter, server, project } = forge;
  if (!starter.planSetup)
    throw new UsageError(
      `--apply cannot set up ${starter.title}. Leave it out, and follow the steps that --${name} prints.`,
    );
  if (token === undefined)
    throw new UsageError(
      `--apply needs the token of Sluice's account. Put it in the variable ${TOKEN_VARIABLE}.`,
    );

  const http = new HttpClient(true);
  try {
    const plan = { server, project, token, webhook, gateStatus: `${TENANT}/gate` };
    const steps = await starter
      .planSetup(plan, http, createLogger({ level: 'fatal' }))
      .catch((error: unknown) => {
        throw new UserError(`Nothing was written or changed. ${explain(error, forge)}`);
      });
    await between();

    say();
    say(`In ${project} on ${server.host}:`);
    for (const { text, change } of steps) {
      await change?.().catch((error: unknown) => {
        throw new UserError(
          `${explain(error, forge)} The site is written. Run the same command again to finish.`,
        );
      });
      say(`  ${change ? 'changed  ' : 'unchanged'}  ${text}`);
    }
  } finally {
    await http.close();
  }
}

function explain(error: unknown, { server, project }: ChosenForge): string {
  if (hasStatus(error, 401, 403))
    return `${server.host} refuses the token (${`${error.status} ${error.words}`.trim()}). Check ${TOKEN_VARIABLE}, and what its account may do.`;
  if (hasStatus(error, 404))
    return `${server.host} does not show the token's account ${project}, or its settings. Check the name, --server and that account's role.`;
  return messageOf(error);
}
