/** Runs `ansible-playbook` once. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { z } from 'zod';

import { parseJson, type JsonObject } from '../../../model/values/json.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import { BIN, launch, type CommandSpec } from '../steps/launcher.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import { searchPath } from '../variables/environment.ts';
import { stringifyExact } from '../variables/exact-json.ts';
import { readJobFile } from '../workspace/job-files.ts';
import { configOf } from './config.ts';
import { PLUGINS, type AnsibleInstall } from './install.ts';
import { linkRoles, type FoundRole } from './roles.ts';

const MAX_RECORD_BYTES = 16 * 2 ** 20;

/** Our callback plugin writes this summary. It is validated because the playbook could have written anything there. */
const summarySchema = z.object({ unreachable: z.array(z.string()), failure: z.string().nullable() });

export interface AnsibleBuild extends RunningBuild {
  readonly install: AnsibleInstall;
}

export interface Invocation extends Omit<CommandSpec, 'command' | 'cwd' | 'env'> {
  readonly playbook: string;
  readonly roles: readonly FoundRole[];
  readonly inventory: JsonObject;
  readonly secrets?: JsonObject;
  readonly extraVariables: JsonObject;
  /** A trusted playbook ignores the facts with these names that earlier playbooks have cached. */
  readonly protectedNames?: readonly string[];
}

export interface PlaybookOutcome extends z.output<typeof summarySchema> {
  readonly ending: ProcessEnd;
  /** Returns a file that the run wrote for the executor, if the file exists and is within the limit. */
  read(name: string): string | undefined;
}

export async function runPlaybook(build: AnsibleBuild, run: Invocation): Promise<PlaybookOutcome> {
  const { workspace, install } = build;
  const { folder, playbook } = run;
  const out = join(folder, 'out');
  const sockets = build.newFolder('memory');
  mkdirSync(out);
  const extraFile = writeJson(folder, 'extra', run.extraVariables);

  const ending = await launch(build, {
    ...run,
    command: [install.python, install.program, playbook, '-e', `@${extraFile}`],
    cwd: dirname(playbook),
    inWholeLines: true,
    env: configure(build, run, out, sockets),
    readOnly: [...install.folders, PLUGINS, workspace.ansibleLibrary, workspace.inventoryFile],
    writable: [out, sockets, workspace.ansibleFacts],
  });

  const read = (name: string) => {
    const file = readJobFile(join(out, name), MAX_RECORD_BYTES);
    return 'text' in file && file.text !== '' ? file.text : undefined;
  };
  const summary = summarySchema.safeParse(parseJson(read('summary.json'))).data;
  return { ending, read, ...(summary ?? { unreachable: [], failure: null }) };
}

/** Writes the files that configure a run, and returns the environment that points Ansible to them. */
function configure(build: AnsibleBuild, run: Invocation, out: string, sockets: string): CommandSpec['env'] {
  const { workspace, install } = build;
  const { folder, secrets = {}, protectedNames } = run;
  const config = join(folder, 'ansible.cfg');

  const plan = {
    inventories: [
      writeJson(folder, 'inventory', run.inventory),
      writeJson(folder, 'secrets', { all: { vars: secrets } }),
    ],
    library: workspace.ansibleLibrary,
    roles: linkRoles(run.roles, folder),
    home: join(out, 'home'),
    sockets,
    knownHosts: workspace.homeKnownHosts,
  };
  writeFileSync(config, configOf(plan));

  return {
    PATH: `${BIN}:${searchPath()}`,
    ANSIBLE_CONFIG: config,
    // Python must not run code from the job's home folder. An Ansible in the user's own is found through PYTHONPATH.
    PYTHONNOUSERSITE: '1',
    ...(install.packages.includes('/.local/lib/') && { PYTHONPATH: install.packages }),
    PYTHONUNBUFFERED: '1',
    SLUICE_OUT: out,
    SLUICE_FACTS: workspace.ansibleFacts,
    SLUICE_RESULTS: workspace.resultsFile,
    ...(protectedNames && { SLUICE_PROTECTED: writeJson(folder, 'protected', { names: protectedNames }) }),
  };
}

export function writeJson(folder: string, name: string, value: JsonObject | readonly JsonObject[]): string {
  const path = join(folder, `${name}.json`);
  writeFileSync(path, stringifyExact(value));
  return path;
}
