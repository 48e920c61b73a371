import type { Command } from 'commander';
import { examples } from '../program.ts';
import type { RunOptions } from '../run/run.ts';

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description('Run a job on this working copy, with its uncommitted edits, and with no server')
    .argument('<job>', 'a job that the project lists in some pipeline')
    .option(
      '-c, --config <file>',
      "the site file, for jobs of other projects (default: this project's alone)",
    )
    .option('--mirror <dir>', 'read the other projects from DIR/<project>.git or DIR/<project>')
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option(
      '--project <name>',
      "which of the site's projects this is (default: as a remote or the folder is named)",
    )
    .option('--pipeline <name>', 'as in this pipeline (default: the first that lists the job)')
    .option('--branch <name>', 'as for this branch (default: the one that is tracked, or the main one)')
    .option('--local-nodes', 'let this machine stand in for each node of the job')
    .option('--no-sandbox', 'run without bubblewrap, whatever the site file says')
    .option('--logs <dir>', "keep the job's logs in this folder")
    .addHelpText(
      'after',
      examples('sluice run test', 'sluice run -c ../ci/sluice.conf integration --logs /tmp/logs'),
    )
    .action(async (job: string, options: RunOptions) => (await import('../run/run.ts')).run(job, options));
}
