/** The commands that manage merge freezes and the quarantine of flaky jobs. */
import { InvalidArgumentError } from 'commander';
import { MAX_REASON_LENGTH } from '../../model/merge-freeze.ts';
import { HOW_TO_WRITE_A_TIME, parseTime } from '../../model/values/time.ts';
import type { OperatorOptions } from '../operator/session.ts';
import { UsageError } from '../program.ts';
import type { SluiceCommand } from './command.ts';
import { operate, operation } from './operations.ts';
import { changeSelector } from './selectors.ts';

interface Options extends OperatorOptions {
  readonly pipeline?: string;
  readonly project?: string;
}

interface MergeFreezeOptions extends Omit<Options, 'project'> {
  readonly reason: string;
  readonly project?: string[];
  readonly branch?: string[];
  readonly from?: number;
  readonly until?: number;
}

export function addMergeFreezeCommands(program: SluiceCommand): void {
  operation(program, 'freeze-merges', 'Stop merges to some branches, now or from a time on')
    .requiredOption('--reason <text>', 'why; each change that it stops is told', reason)
    .option('--pipeline <name>', 'only this pipeline')
    .option('--project <names...>', 'only these projects')
    .option('--branch <patterns...>', 'only branches that match')
    .option('--from <time>', 'when it begins (default: now)', time)
    .option('--until <time>', 'when it ends (default: at "sluice thaw")', time)
    .examples("sluice freeze-merges -c sluice.conf --branch '^main$' --until 2030-12-27 --reason Release")
    .action((options: MergeFreezeOptions) => {
      const { pipeline, reason, project: projects, from: fromMs, until: untilMs } = options;
      if ((fromMs ?? -Infinity) >= (untilMs ?? Infinity))
        throw new UsageError('--until must be after --from.');

      const branches = options.branch?.map((regex) => ({ regex, negate: false }));
      const freeze = { reason, projects, branches, fromMs, untilMs };
      return operate(options, { type: 'freeze-merges', pipeline, freeze });
    });

  operation(program, 'thaw', 'End a freeze that an operator has ordered')
    .argument('[id]', 'as "sluice status" shows it (default: all of them)')
    .option('--pipeline <name>', 'only in this pipeline')
    .examples('sluice thaw -c sluice.conf')
    .action((freeze: string | undefined, options: Options) =>
      operate(options, { type: 'thaw', pipeline: options.pipeline, freeze }),
    );

  operation(program, 'exempt', 'Let an urgent change, and what it depends on, merge through every freeze')
    .argument('<change>', 'PROJECT#NAME or PROJECT#NUMBER')
    .requiredOption('--pipeline <name>', 'the pipeline in which it waits')
    .option('--project <name>', 'the project, if the change does not name it')
    .examples('sluice exempt -c sluice.conf --pipeline gate org/app#hotfix')
    .action((change: string, options: Options & { pipeline: string }) => {
      const selector = changeSelector(change, options.project);
      return operate(options, { type: 'exempt', pipeline: options.pipeline, selector });
    });
}

export function addFlakyCommands(program: SluiceCommand): void {
  operation(program, 'flaky', 'Rank flaky jobs by the machine time that they cost, and show the quarantines')
    .examples('sluice flaky -c sluice.conf')
    .runs(async () => (await import('../operator/flaky.ts')).showFlaky);

  operation(program, 'quarantine', 'Take the vote of a job away until a date; it goes on running')
    .argument('<job>', 'its name')
    .requiredOption('--until <time>', 'when it votes again', time)
    .requiredOption('--reason <text>', 'why; reports show it', reason)
    .option('--project <name>', 'only for this project')
    .examples("sluice quarantine -c sluice.conf browser-tests --until 2030-12-24 --reason 'Times out'")
    .action((job: string, options: Options & { until: number; reason: string }) => {
      const { project, until: untilMs, reason } = options;
      return operate(options, { type: 'quarantine', quarantine: { job, project, untilMs, reason } });
    });

  operation(program, 'unquarantine', 'Give a job its vote back')
    .argument('<job>', 'its name')
    .option('--project <name>', 'as it was given to "sluice quarantine"')
    .examples('sluice unquarantine -c sluice.conf browser-tests')
    .action((job: string, options: Options) =>
      operate(options, { type: 'unquarantine', job, project: options.project }),
    );
}

function time(text: string): number {
  const timeMs = parseTime(text);
  if (timeMs === undefined) throw new InvalidArgumentError(`${HOW_TO_WRITE_A_TIME}.`);
  return timeMs;
}

function reason(text: string): string {
  if (text.trim() !== '' && text.length <= MAX_REASON_LENGTH) return text.trim();
  throw new InvalidArgumentError(`Give from 1 to ${MAX_REASON_LENGTH} characters.`);
}
