/** Handles what a job asks for and a local run cannot give it: secrets, nodes and other jobs. */
import type { PlanEntry } from '../../config/freeze/plan.ts';
import { quoteList } from '../../config/validate.ts';
import { UserError } from '../../model/faults/errors.ts';
import type { PlannedJob, Playbook, RunnableJob } from '../../model/job.ts';
import type { GrantedNodes } from '../../model/node.ts';
import { addressDetails } from '../../providers/provider.ts';
import { warn } from '../terminal.ts';

/** Only the site has the keys, so the job runs without its secrets. */
export function withoutSecrets({ job, secrets }: NonNullable<PlanEntry['runnable']>): RunnableJob {
  const names = secrets.map(({ name }) => name).join(', ');
  if (secrets.length > 0) warn(`It runs without these secrets, which only the site can open: ${names}.`);

  const strip = (playbooks: readonly Playbook[]) =>
    playbooks.map((playbook) => ({ ...playbook, secrets: [], semaphores: [] }));
  return {
    ...job,
    preRun: strip(job.preRun),
    run: strip(job.run),
    postRun: strip(job.postRun),
    cleanupRun: strip(job.cleanupRun),
  };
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

export function warnOfOtherJobs({ dependencies, requires = [] }: PlannedJob): void {
  if (dependencies.length > 0)
    warn(`It runs alone, without what ${quoteList(dependencies, 'and')} would hand it.`);
  if (requires.length > 0) warn(`It runs without the artifacts ${quoteList(requires, 'and')}.`);
}
