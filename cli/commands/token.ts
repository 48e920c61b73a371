import { InvalidArgumentError } from 'commander';
import type { TokenOptions } from '../operator/token.ts';
import type { SluiceCommand } from './command.ts';
import { wholeNumber } from './options.ts';

const YEAR_SECONDS = 365 * 86_400;

export function addTokenCommand(program: SluiceCommand): void {
  program
    .command('token')
    .alias('create-auth-token')
    .description('Make a token for the API and the UI. By default it is an admin of every tenant')
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--user <name>', 'who the log says has acted (default: your login name)')
    .option(
      '--tenant <name>',
      'make it an admin of this tenant alone; may be repeated',
      (name, names?: string[]) => [...(names ?? []), name],
    )
    .option(
      '--claim <name=value>',
      "give it this claim, and only what the tenant file's rules grant; may be repeated",
      addClaim,
    )
    .option('--auth-config <name>', 'the [auth] section to sign with')
    .option('--expires-in <seconds>', 'how long it lasts', wholeNumber(1, 10 * YEAR_SECONDS), 3600)
    .option('--json', 'print JSON')
    .examples(
      'sluice token -c sluice.conf --tenant main',
      'sluice token -c sluice.conf --claim groups=developers',
    )
    .runs(async () => (await import('../operator/token.ts')).printToken);
}

function addClaim(text: string, claims: TokenOptions['claim'] = []): TokenOptions['claim'] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('It must be like groups=developers.');
  return [...claims, [name, value]];
}
