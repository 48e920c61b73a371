/** Handles what a job asks for and a local run cannot give it: secrets, nodes and other jobs. */
import { quoteList } from '../../config/validate.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { PlannedJob, RunnableJob } from '../../model/job.ts';
import type { GrantedNodes } from '../../model/node.ts';
import { addressDetails } from '../../providers/provider.ts';
import { plainVariablesOf } from '../../workers/executor/variables/environment.ts';
import { warn } from '../terminal.ts';
import { withSteps } from './local-job.ts';

/** Only the site has the keys, so the job runs without its secrets. */
export function withoutSecrets(job: RunnableJob): RunnableJob {
  const [names, variables] = [new Set<string>(), new Set<string>()];

  const stripped = withSteps(job, (step) => {
    const env = plainVariablesOf(step);
    for (const { secret } of step.secrets ?? []) names.add(secret);
    for (const name of Object.keys(step.env ?? {})) if (!Object.hasOwn(env, name)) variables.add(name);
    return { ...step, env, secrets: [], semaphores: [] };
  });

  if (names.size > 0)
    warn(`It runs without these secrets, which only the site can open: ${[...names].join(', ')}.`);
  for (const name of variables)
    warn(`It runs without ${name}, a secret that only the site can open. Give one with --env ${name}.`);
  return stripped;
}

/** A job that was written for a throwaway node may harm this machine, so the user must allow it to run here. */
export function nodesFor({ name, nodesets = [] }: PlannedJob, isAllowed: boolean): GrantedNodes | undefined {
  const [nodeset] = nodesets;
  if (!nodeset || nodesets.some(({ nodes }) => nodes.length === 0)) return undefined;

  const wanted = nodeset.nodes.map((node) => `${node.name} (${node.label})`).join(', ');
  if (!isAllowed)
    throw new UserError(
      `${name} needs nodes, which only the site has: ${wanted}. With --local-nodes, this machine stands in for them.`,
    );

  warn(`This machine stands in for the nodes ${wanted}.`);
  const details = addressDetails('127.0.0.1');
  const machine = { provider: 'local', access: { type: 'local' }, details } as const;
  return { ...nodeset, nodes: nodeset.nodes.map((node) => ({ ...node, ...machine, id: node.name })) };
}

/** `others` names the jobs that are run here too. */
export function warnOfOtherJobs(
  { dependencies, requires = [] }: PlannedJob,
  others: readonly string[],
): void {
  const absent = dependencies.filter((name) => !others.includes(name));
  const alone = absent.length === dependencies.length ? 'alone, ' : '';

  if (absent.length > 0) warn(`It runs ${alone}without what ${quoteList(absent, 'and')} would hand it.`);
  if (requires.length > 0) warn(`It runs without the artifacts ${quoteList(requires, 'and')}.`);
}
