/** Checks what a node needs of its machine. Nothing is made or changed. */
import { accessSync, constants, existsSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';

import type { Site } from '../../config/site/site.ts';
import { checkGit, git } from '../../git/process/command.ts';
import { UserError } from '../../model/faults/errors.ts';
import { wrapperOf } from '../../node/roles/executor.ts';
import { AnsibleFinder } from '../../workers/executor/ansible/install.ts';
import { readResources, refusalFor } from '../../workers/executor/overload.ts';
import { openWrapper } from '../../workers/executor/sandbox/wrapper.ts';
import { examine, type DoctorFinding } from './finding.ts';

export function examineGit(): Promise<DoctorFinding> {
  return examine('git', () => checkGit().then(() => git(['version'])));
}

export function examineSandbox(site: Site | undefined): Promise<DoctorFinding> {
  const isRequired = site?.executor.executionWrapper === 'bubblewrap';

  const check = () => {
    if ((site ? wrapperOf(site) : openWrapper('bubblewrap')).isSandbox) return 'bubblewrap works.';
    throw new UserError(
      'Jobs can do whatever this user can. Install bubblewrap, and set execution_wrapper=bubblewrap in [executor].',
    );
  };
  return examine('sandbox', check, isRequired ? 'error' : 'warning');
}

/** Only playbooks need Ansible, so its lack is a warning. */
export function examineAnsible(site: Site | undefined): Promise<DoctorFinding[]> {
  const root = site?.jobs.ansibleRoot;
  const versions = root !== undefined && existsSync(root) ? readdirSync(root) : [];
  const finder = new AnsibleFinder(root);

  const check = (version: string) => finder.find(version).then((found) => `ansible-core ${found.version}`);
  return Promise.all(
    (versions.length > 0 ? versions : ['']).map((version) =>
      examine(`Ansible ${version}`.trim(), () => check(version), 'warning'),
    ),
  );
}

export function examineRoom({ scheduler: { stateDir }, executor }: Site): Promise<DoctorFinding> {
  return examine('state_dir', () => {
    const folder = nearestExisting(stateDir);
    assertWritable(folder, 'or set another state_dir in [scheduler]');

    const gauges = readResources(folder);
    const room = `${(gauges.disk.freeBytes / 2 ** 30).toFixed(1)} GiB are free for ${stateDir}.`;
    const refusal = refusalFor({ ...gauges, loadPerProcessor: 0 }, executor.governors);
    if (refusal === undefined) return room;

    throw new UserError(
      `${room} The executor takes no builds while it is ${refusal}. Free some, or lower that in [executor].`,
    );
  });
}

export function assertWritable(path: string, otherRemedy: string): void {
  try {
    accessSync(path, constants.W_OK);
  } catch {
    throw new UserError(`This user cannot write to ${path}. Give it the right, ${otherRemedy}.`);
  }
}

export function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}
