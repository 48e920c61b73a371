/** Translates what one job runs, and what it runs in. */
import { DEFAULT_MAX_JOB_TIMEOUT } from '../../../../config/tenant/schema.ts';
import type { Wishes } from '../actions/action.ts';
import { Scope } from '../expressions/scope.ts';
import { asSetting, isSetting } from '../expressions/text.ts';
import { Columns } from '../matrix/columns.ts';
import type { Row } from '../matrix/expand.ts';
import { matrixOf } from '../matrix/write.ts';
import { Notes, Unsupported, type Note } from '../notes.ts';
import { ARTIFACTS } from '../script/functions.ts';
import { EXPORT_FILES, inPieces, knownVariables, writeScript } from '../script/script.ts';
import { actionOf, exportOf, translateEnv, translateStep, type TranslatedStep } from '../script/steps.ts';
import type { Clone } from '../workflow/find.ts';
import type { WorkflowFile } from '../workflow/read.ts';
import type { Job } from '../workflow/schema.ts';
import { imageIn, servicesOf } from './containers.ts';
import type { JobPlan } from './plan.ts';
import { containerOf } from './runners.ts';

const CARRIED =
  'name if needs runs-on strategy container services env defaults concurrency timeout-minutes continue-on-error steps uses';

/** A tenant allows no more, unless it says so. */
const MAX_MINUTES = DEFAULT_MAX_JOB_TIMEOUT / 60;

export interface JobSource {
  readonly file: WorkflowFile;
  readonly clone: Clone;
  /** The name of the secret whose fields are the project's secrets on GitHub. */
  readonly secret: string;
}

export interface JobBody {
  /** The attributes of the Sluice job. Those that are empty are not written. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The notes that stand above the job, and those that are in its script. */
  readonly notes: readonly Note[];
  readonly stepNotes: readonly Note[];
  readonly secrets: readonly string[];
  readonly project: Wishes['project'];
}

export function uses({ steps = [] }: Job, action: string): boolean {
  return steps.some((step) => actionOf(step).name === action);
}

export function translateJob(plan: JobPlan, rows: readonly Row[], source: JobSource): JobBody {
  const { id, job, occasion } = plan;
  const { file, clone, secret } = source;
  const [notes, ofWorkflow] = [new Notes(file, ['jobs', id]), new Notes(file, [])];
  const wishes: Wishes = {
    toolchains: new Map(),
    caches: [],
    preamble: new Set(),
    project: {},
    hasOutputs: false,
  };

  const commands = (job.steps ?? []).flatMap(({ run }) => run ?? []).join('\n');
  const mayExport = commands.includes('GITHUB_ENV') || clone.variables.has('GITHUB_ENV');
  const columns = new Columns(rows);
  const bare = new Scope(rows, columns, { occasion, steps: job.steps ?? [], envs: [], mayExport });
  const outer = bare.withEnv(file.workflow.env);
  const scope = outer.withEnv(job.env);

  const variables = new Map([
    ...translateEnv(job.container?.env, outer, notes, ['container', 'env']),
    ...translateEnv(file.workflow.env, bare, ofWorkflow, ['env']),
    ...translateEnv(job.env, outer, notes, ['env']),
  ]);
  const ofBuild = [...variables].filter(([, value]) => !isSetting(value));
  if (ofBuild.length > 0) wishes.preamble.add(exportOf(ofBuild));

  takeJobKeys(job, scope, wishes, notes);
  const shell = wishes.toolchains.size === rows.length ? 'sh' : 'bash';
  const steps = stepsOf(plan, source, { scope, wishes, shell });

  const container = containerOf(commands, scope, wishes, notes);
  const services = servicesOf(job, outer, notes);
  const timeout = notes.prefer(['timeout-minutes'], () => timeoutOf(job, scope, notes));

  const ownNotes = [...ofWorkflow.list, ...plan.notes.list, ...notes.list];
  const failures = ownNotes.filter(({ fails }) => fails);
  const preamble = [...wishes.preamble];
  const { text, secrets } = writeScript({
    shell,
    occasion,
    failures,
    preamble,
    steps,
    mentioned: clone.variables,
  });

  const env = Object.fromEntries<unknown>([
    ...[...variables]
      .filter(([, value]) => isSetting(value))
      .map(([name, value]) => [name, asSetting(value)] as const),
    ...secrets.map((key) => [`SECRET_${key}`, { secret, key }] as const),
  ]);
  const outputs = wishes.hasOutputs ? [ARTIFACTS] : [];
  const matrix = matrixOf(rows, columns);

  return {
    settings: {
      timeout,
      matrix,
      container,
      services,
      env,
      cache: wishes.caches,
      outputs,
      script: inPieces(text),
    },
    notes: ownNotes,
    stepNotes: steps.flatMap((step) => step.notes.list),
    secrets,
    project: wishes.project,
  };
}

function takeJobKeys(job: Job, scope: Scope, wishes: Wishes, notes: Notes): void {
  const { container, strategy } = job;
  if (job.uses !== undefined)
    return notes.fail(
      ['uses'],
      `Sluice cannot call the workflow ${job.uses}. Migrate it, and name its job as "parent".`,
    );

  notes.addLeftovers([], job, CARRIED.split(' '));
  notes.addLeftovers(['strategy'], strategy ?? {}, ['matrix', 'fail-fast', 'max-parallel']);
  if ((strategy?.['fail-fast'] ?? 'false') !== 'false')
    notes.add(
      ['strategy', 'fail-fast'],
      'All combinations run to their end. Set "fail-fast" on the project\'s pipeline.',
    );
  if (!container) return;

  notes.addLeftovers(['container'], container, ['image', 'env']);
  for (const row of scope.rows) {
    const image = notes.require(['container'], () => imageIn(row, scope, container));
    if (image) wishes.toolchains.set(row, { language: '', image });
  }
}

function stepsOf(
  { id, job, occasion }: JobPlan,
  { file, clone }: JobSource,
  setting: { scope: Scope; wishes: Wishes; shell: 'sh' | 'bash' },
): TranslatedStep[] {
  const { workflow } = file;
  const defaults = { ...workflow.defaults?.run, ...job.defaults?.run };
  const hasDownloads = Object.values(workflow.jobs).some((each) => uses(each, 'actions/download-artifact'));
  const known = knownVariables(occasion);

  return (job.steps ?? []).map((step, index) => {
    const notes = new Notes(file, ['jobs', id, 'steps', index]);
    const defined = [workflow.env, job.env, step.env].flatMap((env) => Object.keys(env ?? {}));

    for (const [, name = ''] of (step.run ?? '').matchAll(/\$\{?((?:GITHUB|RUNNER)_[A-Z_]+)/g)) {
      if (!known.has(name) && !defined.includes(name) && !EXPORT_FILES.test(name))
        notes.add(['run'], `$${name} is not set. Set it in "env", or read what you need from $SLUICE_VARS.`);
    }
    return translateStep(step, notes, { ...setting, clone, defaults, hasDownloads });
  });
}

/** The combinations share one limit, which is the longest of theirs. */
function timeoutOf({ 'timeout-minutes': written }: Job, scope: Scope, notes: Notes): number | undefined {
  if (written === undefined) return undefined;

  const minutes = Math.max(...scope.rows.map((row) => Number(scope.fixedIn(row, written))));
  if (!(minutes > 0)) throw new Unsupported('This is no number of minutes. Set "timeout" in seconds.');

  if (minutes > MAX_MINUTES)
    notes.add(
      ['timeout-minutes'],
      `The limit is cut to ${MAX_MINUTES} minutes. For more, raise it and the tenant's "max-job-timeout".`,
    );
  return Math.ceil(60 * Math.min(minutes, MAX_MINUTES));
}
