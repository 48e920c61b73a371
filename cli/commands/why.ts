import type { Command } from 'commander';
import type { WhyOptions } from '../offline/why.ts';
import { examples } from '../program.ts';
import { withTargetOptions } from './freeze.ts';
import { changeSelector } from './selectors.ts';

export function addWhyCommand(program: Command): void {
  withTargetOptions(program.command('why'))
    .description(
      'Explain why a job runs or does not, where a variable comes from, or what a change waits for',
    )
    .argument('[change]', 'PROJECT#NAME or PROJECT#NUMBER: ask the running site about this change')
    .option('--change <change>', 'the same, or with --project a name or a number')
    .option('--job <name>', 'explain this job, variant by variant (default: one line for each job)')
    .option('--var <name>', 'explain this variable of the job; a.b leads into a mapping')
    .addHelpText(
      'after',
      examples(
        'sluice why -c ci/sluice.conf org/app#fix-login',
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --files README.md',
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit',
        'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit --var python',
      ),
    )
    .action(async (argument: string | undefined, options: WhyOptions & { change?: string }) => {
      const change = argument ?? options.change;
      if (change === undefined) return (await import('../offline/why.ts')).why(options);

      const selector = changeSelector(change, options.project);
      return (await import('../operator/why-change.ts')).whyChange(options, selector);
    });
}
