/** The commands that read a site's configuration themselves, so that no service has to be running. */
import { Option, type Command } from 'commander';
import type { MigrateOptions } from '../migrate/migrate.ts';
import type { SchemaOptions } from '../offline/schema.ts';
import type { SiteOptions } from '../offline/site.ts';
import type { TargetOptions } from '../offline/target.ts';
import type { WhyOptions } from '../offline/why.ts';
import { examples } from '../program.ts';
import type { RunJobOptions } from '../run/run.ts';
import { changeSelector } from './selectors.ts';

export function addConfigurationCommands(program: Command): void {
  addCheckCommand(program);
  addFreezeCommand(program);
  addWhyCommand(program);
  addRunCommand(program);
  addSchemaCommand(program);
  addMigrateCommand(program);
}

/** Adds the options of every command that reads configuration with no service running. */
function withSiteOptions(command: Command): Command {
  return command
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--mirror <dir>', 'read each project from DIR/<project>.git or DIR/<project>')
    .option('--json', 'print JSON');
}

function addCheckCommand(program: Command): void {
  withSiteOptions(program.command('check'))
    .description('Validate the whole configuration, with no service running')
    .option('--tenant <name>', 'check only this tenant')
    .addHelpText(
      'after',
      examples('sluice check -c ci/sluice.conf', 'sluice check -c zuul.conf --mirror ~/mirror --json'),
    )
    .action(async (options: SiteOptions) => (await import('../offline/check.ts')).check(options));
}

/** Adds the options that select a job graph. */
function withTargetOptions(command: Command): Command {
  return withSiteOptions(command)
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option('--pipeline <name>', 'the pipeline')
    .option('--project <name>', 'the project under test')
    .option('--branch <name>', "its branch (default: the project's default branch)")
    .addOption(new Option('--tag <name>', 'a tag of the project, in place of a branch').conflicts('branch'))
    .option('--files <paths...>', 'apply file matchers as for a change to these files');
}

function addFreezeCommand(program: Command): void {
  withTargetOptions(program.command('freeze'))
    .description('Show the jobs that would run, fully resolved')
    .addHelpText(
      'after',
      examples(
        'sluice freeze -c ci/sluice.conf --pipeline gate --project org/app',
        'sluice freeze -c zuul.conf --mirror ~/mirror --tenant main --pipeline check \\\n' +
          '    --project org/app --branch stable --files docs/index.md --json',
      ),
    )
    .action(async (options: TargetOptions) => (await import('../offline/freeze.ts')).freeze(options));
}

function addWhyCommand(program: Command): void {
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

function addRunCommand(program: Command): void {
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
    .action(async (job: string, options: RunJobOptions) => (await import('../run/run.ts')).run(job, options));
}

function addSchemaCommand(program: Command): void {
  program
    .command('schema')
    .description("Print a JSON Schema of projects' configuration files, for editors")
    .option('-c, --config <file>', "check pipelines against this site file's connections")
    .option('--tenant-file', 'print the schema of the tenant file instead')
    .addHelpText('after', examples('sluice schema > zuul.schema.json'))
    .action(async (options: SchemaOptions) => (await import('../offline/schema.ts')).schema(options));
}

function addMigrateCommand(program: Command): void {
  program
    .command('migrate')
    .description('Write the modern configuration for a Zuul v2 site')
    .argument('<dir>', 'a new or empty folder to write to')
    .requiredOption('-c, --config <file>', "the v2 site's zuul.conf")
    .option('--project <name>', 'the config project that is to hold it', 'zuul-config')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('sluice migrate -c /etc/zuul/zuul.conf modern'))
    .action(async (folder: string, options: MigrateOptions) =>
      (await import('../migrate/migrate.ts')).migrate(folder, options),
    );
}
