/** The commands that read a site's configuration themselves, so that no service has to be running. */
import { Option } from 'commander';
import type { WhyOptions } from '../offline/why.ts';
import type { SluiceCommand } from './command.ts';
import { changeSelector } from './selectors.ts';

/** Adds the options of every command that reads configuration with no service running. */
function withSiteOptions(command: SluiceCommand): SluiceCommand {
  return command
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--mirror <dir>', 'read each project from DIR/<project>.git or DIR/<project>')
    .option('--json', 'print JSON');
}

/** Adds the options that select a job graph. */
function withTargetOptions(command: SluiceCommand): SluiceCommand {
  return withSiteOptions(command)
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option('--pipeline <name>', 'the pipeline')
    .option('--project <name>', 'the project under test')
    .option('--branch <name>', "its branch (default: the project's default branch)")
    .addOption(new Option('--tag <name>', 'a tag of the project, in place of a branch').conflicts('branch'))
    .option('--files <paths...>', 'apply file matchers as for a change to these files');
}

export function addConfigurationCommands(program: SluiceCommand): void {
  withSiteOptions(program.command('check'))
    .description('Validate the whole configuration, with no service running')
    .option('--tenant <name>', 'check only this tenant')
    .examples('sluice check -c ci/sluice.conf', 'sluice check -c zuul.conf --mirror ~/mirror --json')
    .runs(async () => (await import('../offline/check.ts')).check);

  withTargetOptions(program.command('freeze'))
    .description('Show the jobs that would run, fully resolved')
    .examples(
      'sluice freeze -c ci/sluice.conf --pipeline gate --project org/app',
      'sluice freeze -c zuul.conf --mirror ~/mirror --tenant main --pipeline check \\\n' +
        '    --project org/app --branch stable --files docs/index.md --json',
    )
    .runs(async () => (await import('../offline/freeze.ts')).freeze);

  addWhyCommand(program);
  addRunCommand(program);

  program
    .command('schema')
    .description("Print a JSON Schema of projects' configuration files, for editors")
    .option('-c, --config <file>', "check pipelines against this site file's connections")
    .option('--tenant-file', 'print the schema of the tenant file instead')
    .examples('sluice schema > zuul.schema.json')
    .runs(async () => (await import('../offline/schema.ts')).schema);

  addMigrateCommand(program);
}

function addMigrateCommand(program: SluiceCommand): void {
  program
    .command('migrate')
    .description("Write the configuration for a Zuul v2 site, or for a project's GitHub Actions workflows")
    .argument(
      '[paths...]',
      'for v2, a new or empty folder to write to; else workflow files, folders or a clone',
    )
    .option('-c, --config <file>', "the v2 site's zuul.conf")
    .addOption(new Option('--github-actions', "read workflows (default: this clone's)").conflicts('config'))
    .addOption(
      new Option('-o, --output <file>', 'write the jobs to this new file, and do not print them').conflicts(
        'config',
      ),
    )
    .option(
      '--project <name>',
      "the project that is to hold it (default: zuul-config for v2, else the clone's name)",
    )
    .option('--json', 'print JSON')
    .examples('sluice migrate -c /etc/zuul/zuul.conf modern', 'sluice migrate --github-actions -o zuul.yaml')
    .runs(async () => (await import('../migrate/command.ts')).migrateCommand);
}

function addWhyCommand(program: SluiceCommand): void {
  withTargetOptions(program.command('why'))
    .description(
      'Explain why a job runs or does not, where a variable comes from, or what a change waits for',
    )
    .argument('[change]', 'PROJECT#NAME or PROJECT#NUMBER: ask the running site about this change')
    .option('--change <change>', 'the same, or with --project a name or a number')
    .option('--job <name>', 'explain this job, variant by variant (default: one line for each job)')
    .option('--var <name>', 'explain this variable of the job; a.b leads into a mapping')
    .examples(
      'sluice why -c ci/sluice.conf org/app#fix-login',
      'sluice why -c ci/sluice.conf --pipeline check --project org/app --files README.md',
      'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit',
      'sluice why -c ci/sluice.conf --pipeline check --project org/app --job unit --var python',
    )
    .action(async (argument: string | undefined, options: WhyOptions & { change?: string }) => {
      const change = argument ?? options.change;
      if (change === undefined) return (await import('../offline/why.ts')).why(options);

      const selector = changeSelector(change, options.project);
      return (await import('../operator/why-change.ts')).whyChange(options, selector);
    });
}

function addRunCommand(program: SluiceCommand): void {
  program
    .command('run')
    .description('Run a job on this working copy, with its uncommitted edits, and with no server')
    .argument('<job>', 'a job that the project lists in some pipeline, or one combination of its matrix')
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
    .option('--no-cache', "neither restore nor save the job's cache")
    .option(
      '-e, --env <name[=value]>',
      'set a variable, such as one that is a secret on the site (may be repeated)',
      (text: string, earlier?: string[]) => [...(earlier ?? []), text],
    )
    .option('--logs <dir>', "keep the job's logs and outputs in this folder")
    .examples('sluice run test', 'sluice run -c ../ci/sluice.conf integration --logs /tmp/logs')
    .runs(async () => (await import('../run/run.ts')).run);
}
