/** The commands that developers and CIs use with the local driver. A developer's is a plain git push. */
import { Argument } from 'commander';
import type { SluiceCommand } from './command.ts';
import { commitId } from './selectors.ts';

const POSTED_STATES = ['success', 'failure', 'pending'];

const CHECKED_OUT = "the change's name (default: the change that is checked out)";

export function addChangeCommands(program: SluiceCommand): void {
  changeCommand(program, 'propose', "the change's name (default: the current branch's)")
    .description('Propose the current commit as a change, or as its next patchset')
    .option('--commit <revision>', 'propose this commit instead of HEAD')
    .option('--approve', 'approve it in the same push')
    .examples('sluice propose', 'sluice propose fix-login --branch stable --approve')
    .runs(async () => (await import('../local/propose.ts')).propose);

  changeCommand(program, 'approve')
    .description("Approve a change's commit, which sends it to the gate")
    .option('--commit <revision>', 'the commit that you reviewed: refuse if the change has another')
    .examples('sluice approve', 'sluice approve fix-login --commit 1a2b3c4')
    .runs(async () => (await import('../local/approve.ts')).approve);

  changeCommand(program, 'recheck')
    .description('Test a change again')
    .examples('sluice recheck fix-login')
    .runs(async () => (await import('../local/recheck.ts')).recheck);

  changeCommand(program, 'abandon')
    .description('Close a change without merging it')
    .examples('sluice abandon fix-login')
    .runs(async () => (await import('../local/abandon.ts')).abandon);

  addReportCommand(program);
}

function addReportCommand(program: SluiceCommand): void {
  program
    .command('report')
    .description("Post a CI's status on a commit of the local driver, which answers an external job")
    .argument('<name>', 'the name of the status, as the job lists it')
    .addArgument(new Argument('<state>', 'how the CI stands').choices(POSTED_STATES))
    .requiredOption('--project <name>', 'the project')
    .requiredOption('--commit <id>', 'the commit that the CI has built', commitId)
    .option('--link <url>', "the address of the CI's build")
    .option('-c, --config <file>', 'the site file, on a machine that has the repositories')
    .option('--url <url>', "a node's address (default: SLUICE_URL)")
    .option('--token <token>', 'a token that has the permission "report" (default: SLUICE_TOKEN)')
    .option('--tenant <name>', 'the tenant, if the site has several')
    .examples('sluice report -c sluice.conf --project app --commit "$(git rev-parse HEAD)" tests success')
    .runs(async () => (await import('../local/report.ts')).report);
}

function changeCommand(program: SluiceCommand, name: string, argument = CHECKED_OUT): SluiceCommand {
  return program
    .command(name)
    .argument('[name]', argument)
    .option('-b, --branch <branch>', 'the branch that the change is to merge into')
    .option('-r, --remote <remote>', 'the git remote that Sluice watches (default: sluice, else origin)');
}
