import type { Command } from 'commander';
import type { WhyOptions } from '../offline/why.ts';
import { examples } from '../program.ts';
import { withTargetOptions } from './freeze.ts';

export function addWhyCommand(program: Command): void {
  withTargetOptions(program.command('why'))
    .description('Explain why a job runs or does not, or where a variable comes from')
    .option('--job <name>', 'explain this job, variant by variant (default: one line for each job)')
    .option('--var <name>', 'explain this variable of the job; a.b leads into a mapping')
    .addHelpText(
      'after',
      examples(
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --files README.md',
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit',
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit --var python',
      ),
    )
    .action(async (options: WhyOptions) => (await import('../offline/why.ts')).why(options));
}
