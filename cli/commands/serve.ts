import { InvalidArgumentError, Option } from 'commander';
import { ROLES, type Role } from '../../node/roles/names.ts';
import type { SluiceCommand } from './command.ts';

export function addServeCommand(program: SluiceCommand): void {
  program
    .command('serve')
    .description('Run a node')
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--roles <list>', `any of ${ROLES.join(', ')}, with commas between (default: all)`, parseRoles)
    .addOption(
      new Option('--log-level <level>', 'what to log')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .addOption(
      new Option('--log-format <format>', 'how to log (default: text on a terminal, else json)').choices([
        'json',
        'text',
      ]),
    )
    .examples('sluice serve -c ci/sluice.conf')
    .runs(async () => (await import('../serve.ts')).serve);
}

function parseRoles(text: string): Role[] {
  return text.split(',').map((word) => {
    const role = ROLES.find((known) => known === word.trim());
    if (role) return role;
    throw new InvalidArgumentError(`"${word}" is no role. Choose from ${ROLES.join(', ')}.`);
  });
}
