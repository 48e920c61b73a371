/** Finds the scripts and playbooks of a job. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';

import { UserError } from '../../../model/faults/errors.ts';
import type { Playbook } from '../../../model/job.ts';
import { findRoles, type FoundRole } from '../ansible/roles.ts';
import { provideCheckout, type Checkout, type JobSources } from '../workspace/checkouts.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';
import { hasCrlf } from './crlf.ts';

const YAML = ['.yaml', '.yml'];

export type Phase = 'pre-run' | 'run' | 'post-run' | 'cleanup-run';

export interface JobStep {
  readonly kind: 'script' | 'playbook';
  readonly phase: Phase;
  /** The step's position in its phase, from 0. */
  readonly index: number;
  readonly playbook: Playbook;
  /** The name that people see, such as `The run script ci/test.sh of org/app`. */
  readonly name: string;
  /** The path is empty for a job's own `script`, which is written to a file when its turn comes. */
  readonly path: string;
  /** This is read before any step has run, since a step could put anything in the file's place. */
  readonly hasCrlf: boolean;
  /** This is absent for a script that runs from one of the job's own checkouts. */
  readonly checkout?: Checkout;
  readonly roles: readonly FoundRole[];
}

export function isInContainer({ kind, playbook }: JobStep): boolean {
  return kind === 'script' && playbook.container !== undefined;
}

export async function findSteps(sources: JobSources): Promise<JobStep[]> {
  const { preRun, run, postRun, cleanupRun } = sources.job;
  const phases = { 'pre-run': preRun, run, 'post-run': postRun, 'cleanup-run': cleanupRun };
  const steps: JobStep[] = [];

  for (const [phase, playbooks] of Object.entries(phases) as [Phase, readonly Playbook[]][]) {
    for (const [index, playbook] of playbooks.entries()) {
      if (playbook.script !== undefined) {
        steps.push({
          kind: 'script',
          path: '',
          roles: [],
          phase,
          index,
          playbook,
          hasCrlf: false,
          name: 'The script',
        });
        continue;
      }

      const found = await findStep(sources, playbook);
      const name = `The ${phase} ${found.kind} ${nameOf(playbook)}`;
      const isCrlf = found.kind === 'script' && hasCrlf(found.path);
      steps.push({ ...found, phase, index, playbook, hasCrlf: isCrlf, name });
    }
  }
  return steps;
}

type FoundStep = Pick<JobStep, 'kind' | 'path' | 'checkout' | 'roles'>;

async function findStep(sources: JobSources, playbook: Playbook): Promise<FoundStep> {
  const { project, branch, trusted } = playbook;

  // An untrusted script runs where the job's checkout has it, so paths relative to it lead to that checkout.
  const shared = sources.projects.find(
    (state) => isSameProject(state.project, project) && state.branch === branch,
  );
  if (shared && !trusted) {
    const path = fileOf(playbook, join(sources.workspace.src, shared.folder));
    if (!isYaml(path)) return { kind: 'script', path, roles: [] };
  }

  const checkout = await provideCheckout(sources, { project, branches: [branch], trusted });
  const path = fileOf(playbook, checkout.folder);
  if (!isYaml(path)) return { kind: 'script', path, checkout, roles: [] };
  return { kind: 'playbook', path, checkout, roles: await findRoles(sources, playbook) };
}

function fileOf(playbook: Playbook, folder: string): string {
  // Old configuration names a playbook without its extension.
  const path = ['', ...YAML]
    .map((end) => join(folder, playbook.path + end))
    .find((one) => existsSync(one) && statSync(one).isFile());
  const what = `${isYaml(path ?? playbook.path) ? 'playbook' : 'script'} ${nameOf(playbook)}`;

  if (path === undefined) {
    const advice = playbook.trusted ? 'Merge it first: a trusted one is read from there' : 'Add it';
    throw new UserError(
      `There is no ${what} in the branch ${playbook.branch}. ${advice}. Or correct the job's path.`,
    );
  }
  if (!realpathSync(path).startsWith(realpathSync(folder) + sep)) {
    throw new UserError(`The ${what} leads out of its repository. Put the file itself there.`);
  }
  return path;
}

function isYaml(path: string): boolean {
  return YAML.some((end) => path.toLowerCase().endsWith(end));
}

function nameOf({ path, project }: Playbook): string {
  return `${path} of ${project.project}`;
}
