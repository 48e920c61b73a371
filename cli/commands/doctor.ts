import type { SluiceCommand } from './command.ts';

export function addDoctorCommand(program: SluiceCommand): void {
  program
    .command('doctor')
    .description('Check this machine, and the servers and forges that a site uses')
    .option('-c, --config <file>', 'the site file (default: check only the machine)')
    .option('--json', 'print JSON')
    .examples('sluice doctor -c sluice.conf')
    .runs(async () => (await import('../doctor/doctor.ts')).doctor);
}
