import type { Command } from 'commander';
import type { DoctorOptions } from '../doctor/doctor.ts';
import { examples } from '../program.ts';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('Check this machine, and the servers and forges that a site uses')
    .option('-c, --config <file>', 'the site file (default: check only the machine)')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('sluice doctor -c sluice.conf'))
    .action(async (options: DoctorOptions) => (await import('../doctor/doctor.ts')).doctor(options));
}
