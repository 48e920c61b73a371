/** The commands with which an operator steers a tenant's pipelines. */
import { Option } from 'commander';
import type { ChangeSelector, Command, RefSelector } from '../../model/command.ts';
import type { OperatorOptions } from '../operator/session.ts';
import { UsageError } from '../program.ts';
import type { SluiceCommand } from './command.ts';
import { changeSelector, commitId, refSelector } from './selectors.ts';

interface ItemOptions extends OperatorOptions {
  readonly pipeline: string;
  readonly project?: string;
  readonly change?: string;
  readonly ref?: string;
  readonly oldrev?: string;
  readonly newrev?: string;
}

type PauseOptions = OperatorOptions & { readonly pipeline?: string; readonly executor?: string };

const PAUSE_DESCRIPTIONS = {
  pause: 'Start no more tests, and report and merge nothing; events still queue up',
  resume: 'Go on after a pause, or after too many failures have disabled a pipeline',
};

export function addOperationCommands(program: SluiceCommand): void {
  itemOperation(
    program,
    'enqueue',
    'Put a change or a ref into a pipeline, whatever its triggers and requirements',
  )
    .option('--oldrev <commit>', 'with --ref: the commit that it had before', commitId)
    .option('--newrev <commit>', "with --ref: the commit to test (default: the branch's tip)", commitId)
    .examples(
      'sluice enqueue -c sluice.conf --pipeline gate org/app#fix-login',
      'sluice enqueue -c sluice.conf --pipeline post --project org/app --ref main',
    )
    .action((change: string | undefined, options: ItemOptions) => {
      const { pipeline, oldrev: oldCommit, newrev: newCommit } = options;
      const selector = selectorOf(change, options);
      if ('ref' in selector)
        return operate(options, { type: 'enqueue-ref', pipeline, selector, oldCommit, newCommit });

      if (oldCommit ?? newCommit) throw new UsageError('--oldrev and --newrev go with --ref.');
      return operate(options, { type: 'enqueue', pipeline, selector });
    });

  itemOperation(program, 'dequeue', 'Take a change or a ref out of a pipeline, and cancel its builds')
    .examples('sluice dequeue -c sluice.conf --pipeline gate org/app#fix-login')
    .action((change: string | undefined, options: ItemOptions) => {
      const selector = selectorOf(change, options);
      return operate(options, { type: 'dequeue', pipeline: options.pipeline, selector });
    });

  operation(
    program,
    'promote',
    'Move changes to the front of their queue, which restarts those that they pass',
  )
    .argument('<changes...>', 'each as PROJECT#NAME or PROJECT#NUMBER, in the order wanted')
    .requiredOption('--pipeline <name>', 'the pipeline')
    .option('--project <name>', 'the project, if the changes do not name it')
    .examples('sluice promote -c sluice.conf --pipeline gate org/app#hotfix')
    .action((changes: string[], options: ItemOptions) => {
      const selectors = changes.map((change) => changeSelector(change, options.project));
      return operate(options, { type: 'promote', pipeline: options.pipeline, selectors });
    });

  for (const type of ['pause', 'resume'] as const) addPauseOrResume(program, type);

  operation(program, 'reconfigure', 'Read the tenant file and all configuration again, while queues run')
    .examples('sluice reconfigure -c sluice.conf')
    .runs(async () => (await import('../operator/operate.ts')).reconfigure);
}

export function operation(program: SluiceCommand, name: string, description: string): SluiceCommand {
  return program
    .command(name)
    .description(description)
    .requiredOption('-c, --config <file>', 'the site file')
    .option('--tenant <name>', 'the tenant, if the site has several')
    .option('--json', 'print JSON');
}

function itemOperation(program: SluiceCommand, name: string, description: string): SluiceCommand {
  return operation(program, name, description)
    .argument('[change]', 'PROJECT#NAME or PROJECT#NUMBER')
    .requiredOption('--pipeline <name>', 'the pipeline')
    .option('--project <name>', 'the project, for --change or --ref')
    .option('--change <change>', 'in place of the argument: a name, a number, or NUMBER,PATCHSET')
    .option('--ref <ref>', 'in place of a change: a branch, or a whole ref such as refs/tags/1.0');
}

function addPauseOrResume(program: SluiceCommand, type: 'pause' | 'resume'): void {
  const executorOption = new Option('--executor <node>', 'only the starting of builds on this executor');

  operation(program, type, PAUSE_DESCRIPTIONS[type])
    .option('--pipeline <name>', 'only this pipeline')
    .addOption(executorOption.conflicts(['pipeline', 'tenant']))
    .examples(`sluice ${type} -c sluice.conf --pipeline gate`)
    .action(async ({ pipeline, executor, ...options }: PauseOptions) => {
      if (executor === undefined) return operate(options, { type, pipeline });
      return (await import('../operator/pool.ts')).pauseExecutor(executor, type === 'pause', options);
    });
}

function selectorOf(argument: string | undefined, options: ItemOptions): ChangeSelector | RefSelector {
  const { project, change, ref } = options;
  const [named, ...more] = [argument, change, ref].filter((word) => word !== undefined);
  if (named === undefined || more.length > 0)
    throw new UsageError('Name one change, or give --project and --ref.');
  return ref === undefined ? changeSelector(named, project) : refSelector(ref, project);
}

export async function operate(
  options: OperatorOptions,
  command: Exclude<Command, { type: 'reconfigure' }>,
): Promise<void> {
  await (await import('../operator/operate.ts')).operate(options, command);
}
