/** The commands that developers use with the local driver. Each is a plain git push from a working copy. */
import type { Command } from 'commander';
import type { ApproveOptions } from '../local/approve.ts';
import type { ProposeOptions } from '../local/propose.ts';
import type { ChangeOptions } from '../local/select.ts';
import { examples } from '../program.ts';

type Name = string | undefined;

export function addChangeCommands(program: Command): void {
  changeCommand(program, 'propose', "the change's name (default: the current branch's)")
    .description('Propose the current commit as a change, or as its next patchset')
    .option('--commit <revision>', 'propose this commit instead of HEAD')
    .option('--approve', 'approve it in the same push')
    .addHelpText('after', examples('sluice propose', 'sluice propose fix-login --branch stable --approve'))
    .action(async (name: Name, options: ProposeOptions) =>
      (await import('../local/propose.ts')).propose(name, options),
    );

  changeCommand(program, 'approve')
    .description("Approve a change's commit, which sends it to the gate")
    .option('--commit <revision>', 'the commit that you reviewed: refuse if the change has another')
    .addHelpText('after', examples('sluice approve', 'sluice approve fix-login --commit 1a2b3c4'))
    .action(async (name: Name, options: ApproveOptions) =>
      (await import('../local/approve.ts')).approve(name, options),
    );

  changeCommand(program, 'recheck')
    .description('Test a change again')
    .addHelpText('after', examples('sluice recheck fix-login'))
    .action(async (name: Name, options: ChangeOptions) =>
      (await import('../local/recheck.ts')).recheck(name, options),
    );

  changeCommand(program, 'abandon')
    .description('Close a change without merging it')
    .addHelpText('after', examples('sluice abandon fix-login'))
    .action(async (name: Name, options: ChangeOptions) =>
      (await import('../local/abandon.ts')).abandon(name, options),
    );
}

function changeCommand(
  program: Command,
  name: string,
  argument = "the change's name (default: the change that is checked out)",
): Command {
  return program
    .command(name)
    .argument('[name]', argument)
    .option('-b, --branch <branch>', 'the branch that the change is to merge into')
    .option('-r, --remote <remote>', 'the git remote that Sluice watches (default: sluice, else origin)');
}
