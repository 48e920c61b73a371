/** Runs `ansible-playbook` once. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { z } from 'zod';

import { parseJson, type JsonObject } from '../../../model/values/json.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import { BIN, type CommandLauncher, type CommandSpec } from '../steps/launcher.ts';
import { searchPath } from '../variables/environment.ts';
import { stringifyExact } from '../variables/exact-json.ts';
import { readJobFile } from '../workspace/job-files.ts';
import type { PreparedBuild } from '../workspace/prepare.ts';
import { configOf } from './config.ts';
import { PLUGINS, type AnsibleInstall } from './install.ts';
import { linkRoles, type FoundRole } from './roles.ts';

const MAX_RECORD_BYTES = 16 * 2 ** 20;

/** Our callback plugin writes this summary. It is validated because the playbook could have written anything there. */
const summarySchema = z.object({ unreachable: z.array(z.string()), failure: z.string().nullable() });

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

export interface AnsibleServices {
  readonly launcher: CommandLauncher;
  readonly install: AnsibleInstall;
}

export function libraryDirOf({ workspace }: PreparedBuild): string {
  return join(workspace.root, 'ansible/library');
}

export function factsDirOf({ workspace }: PreparedBuild): string {
  return join(workspace.root, 'ansible/facts');
}

export async function runPlaybook(
  build: PreparedBuild,
  { launcher, install }: AnsibleServices,
  run: Invocation,
): Promise<PlaybookOutcome> {
  const { folder, playbook } = run;
  const out = join(folder, 'out');
  const sockets = launcher.newFolder('memory');
  mkdirSync(out);
  const extraFile = writeJson(folder, 'extra', run.extraVariables);

  const ending = await launcher.run({
    ...run,
    command: [install.python, install.program, playbook, '-e', `@${extraFile}`],
    cwd: dirname(playbook),
    inWholeLines: true,
    env: environmentOf(build, install, run, { out, sockets }),
    readOnly: [...install.folders, PLUGINS, libraryDirOf(build), build.workspace.inventoryFile],
    writable: [out, sockets, factsDirOf(build)],
  });

  const read = (name: string) => {
    const file = readJobFile(join(out, name), MAX_RECORD_BYTES);
    return 'text' in file && file.text !== '' ? file.text : undefined;
  };
  const summary = summarySchema.safeParse(parseJson(read('summary.json'))).data;
  return { ending, read, ...(summary ?? { unreachable: [], failure: null }) };
}

function environmentOf(
  build: PreparedBuild,
  install: AnsibleInstall,
  run: Invocation,
  { out, sockets }: { out: string; sockets: string },
): Record<string, string> {
  const { folder, secrets = {}, protectedNames } = run;
  const config = join(folder, 'ansible.cfg');

  const plan = {
    inventories: [
      writeJson(folder, 'inventory', run.inventory),
      writeJson(folder, 'secrets', { all: { vars: secrets } }),
    ],
    library: libraryDirOf(build),
    roles: linkRoles(run.roles, folder),
    home: join(out, 'home'),
    sockets,
    knownHosts: build.workspace.homeKnownHosts,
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
    SLUICE_FACTS: factsDirOf(build),
    SLUICE_RESULTS: build.workspace.resultsFile,
    ...(protectedNames && { SLUICE_PROTECTED: writeJson(folder, 'protected', { names: protectedNames }) }),
  };
}

export function writeJson(folder: string, name: string, value: JsonObject | readonly JsonObject[]): string {
  const path = join(folder, `${name}.json`);
  writeFileSync(path, stringifyExact(value));
  return path;
}
