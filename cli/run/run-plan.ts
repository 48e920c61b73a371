/** Runs the jobs of a local plan one after another, and hands each the outputs of those before it. */
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';

import type { PlanEntry } from '../../config/freeze/plan.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import { folderNameOf, inputFrom, type JobInput } from '../../model/builds/outputs.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { AttemptOutcome } from '../../model/job.ts';
import type { BuildContext } from '../../model/work/executor.ts';
import { wrapperOf } from '../../node/roles/executor.ts';
import { openWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import type { OfflineSite } from '../offline/site.ts';
import { say } from '../terminal.ts';
import { execute, logsIn } from './execute.ts';
import { nodesFor, warnOfOtherJobs, withoutSecrets } from './limitations.ts';
import {
  userCacheDir,
  withOwnCache,
  withVariables,
  withWorkingNetwork,
  type Variables,
} from './local-job.ts';
import type { LocalPlan } from './select-job.ts';

export interface PlanOptions {
  readonly localNodes?: boolean;
  readonly sandbox: boolean;
  readonly cache: boolean;
  readonly logs?: string;
}

export interface LocalRun {
  readonly offline: OfflineSite;
  readonly tenant: TenantSettings;
  readonly context: BuildContext;
  readonly folder: string;
  readonly variables: Variables;
  readonly options: PlanOptions;
}

type Ending = Pick<AttemptOutcome, 'result' | 'exitStatus' | 'returned'>;

const PASSED: Ending = { result: 'SUCCESS' };

/** Resolves to the ending of the first job that did not pass, if there is one. */
export async function runPlan(run: LocalRun, plan: LocalPlan): Promise<Ending> {
  const endings = new Map<string, Ending>();

  for (const entry of plan.entries) {
    const { name } = entry.planned;
    const before = plan
      .ancestorsOf(name)
      .flatMap((job) => (endings.has(job) ? { job, ...endings.get(job) } : []));
    if (before.some(({ result }) => result !== 'SUCCESS')) continue;

    const inputs = before.flatMap(({ job, returned }) => inputFrom(job, returned) ?? []);
    const ending = await runEntry(run, plan, entry, inputs);
    endings.set(name, ending);
    if (ending.result === 'ABORTED') break;
  }

  if (plan.entries.length > 1)
    for (const { planned } of plan.entries)
      say(`${(endings.get(planned.name)?.result ?? 'SKIPPED').padEnd(12)} ${planned.name}`);
  return [...endings.values()].find(({ result }) => result !== 'SUCCESS') ?? PASSED;
}

async function runEntry(
  run: LocalRun,
  { entries }: LocalPlan,
  entry: PlanEntry,
  outputs: JobInput[],
): Promise<Ending> {
  const { offline, tenant, context, folder, variables, options } = run;
  const { planned, runnable } = entry;
  const { name } = planned;

  if (planned.external) throw new UserError(`Another CI runs ${name}, so only the site can start it.`);
  if (planned.usesGearman)
    throw new UserError(`A Gearman worker runs ${name}, so only the site can start it.`);
  if (!runnable) {
    say(`${name} does nothing, and has passed.`);
    return PASSED;
  }

  const job = await withWorkingNetwork(withOwnCache(withoutSecrets(withVariables(runnable.job, variables))));
  const nodeset = nodesFor(planned, options.localNodes ?? false);
  warnOfOtherJobs(
    planned,
    entries.map((each) => each.planned.name),
  );

  const isAlone = entries.length === 1;
  const attempt = isAlone ? 'local' : `local-${entries.indexOf(entry) + 1}`;
  const wrapper = options.sandbox ? wrapperOf(offline.site) : openWrapper('nullwrap');
  const cacheDir = options.cache && job.caches ? userCacheDir() : undefined;
  const inherited = { variables: {}, artifacts: [], outputs };

  try {
    return await execute(offline, {
      attempt,
      job,
      tenant,
      wrapper,
      folder,
      cacheDir,
      nodeset,
      context,
      inherited,
    });
  } finally {
    const logs = logsIn(folder, attempt);
    if (options.logs !== undefined && existsSync(logs))
      cpSync(logs, join(options.logs, isAlone ? '' : folderNameOf(name)), { recursive: true });
  }
}
