/** Writes the files that configure one run of Ansible. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import type { JsonObject } from '../../../model/values/json.ts';
import { shellLine, sshOptions } from '../ssh/client.ts';
import { BIN } from '../steps/launcher.ts';
import { searchPath } from '../variables/environment.ts';
import { stringifyExact } from '../variables/exact-json.ts';
import type { Workspace } from '../workspace/workspace.ts';
import { PLUGINS, type AnsibleInstall } from './install.ts';
import { linkRoles, type FoundRole } from './roles.ts';

export interface RunConfig {
  readonly install: AnsibleInstall;
  readonly folder: string;
  readonly roles: readonly FoundRole[];
  readonly inventory: JsonObject;
  readonly secrets?: JsonObject;
  /** A trusted playbook ignores the facts with these names that earlier playbooks have cached. */
  readonly protectedNames?: readonly string[];
}

/** Returns the environment that points Ansible to the files. `out` is the folder that the run may write to. */
export function writeConfig(
  workspace: Workspace,
  run: RunConfig,
  out: string,
  sockets: string,
): Record<string, string> {
  const { install, folder, protectedNames } = run;
  const config = join(folder, 'ansible.cfg');
  writeFileSync(config, configOf(workspace, run, out, sockets));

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

/** Writes the run's inventories, links its roles, and returns the text of its `ansible.cfg`. */
function configOf(workspace: Workspace, run: RunConfig, out: string, sockets: string): string {
  const { folder, secrets = {} } = run;
  const inventoryFile = writeJson(folder, 'inventory', run.inventory);
  const secretsFile = writeJson(folder, 'secrets', { all: { vars: secrets } });
  const roles = linkRoles(run.roles, folder);

  // Ansible would otherwise look for its own files in the job's home folder.
  const home = join(out, 'home');
  const sharing = ['-o', 'ControlMaster=auto', '-o', 'ControlPersist=60s'];
  const plugins = ['action', 'callback', 'cache', 'filter'].map(
    (kind) => `${kind}_plugins = ${join(PLUGINS, kind)}`,
  );

  return `[defaults]
home = ${home}
inventory = ${inventoryFile},${secretsFile}
library = ${workspace.ansibleLibrary}
roles_path = ${[...roles, join(home, 'roles')].join(':')}
${plugins.join('\n')}
stdout_callback = sluice_output
fact_caching = sluice_facts
gathering = smart
force_valid_group_names = ignore
localhost_warning = False
retry_files_enabled = False
nocolor = True
nocows = True
timeout = 30
internal_poll_interval = 0.005

[inventory]
enable_plugins = yaml

[connection]
pipelining = True

[ssh_connection]
pipelining = True
retries = 2
control_path_dir = ${sockets}
ssh_args = ${shellLine([...sharing, ...sshOptions(workspace.homeKnownHosts)])} -o ForwardAgent=no
`;
}

export function writeJson(folder: string, name: string, value: JsonObject | readonly JsonObject[]): string {
  const path = join(folder, `${name}.json`);
  writeFileSync(path, stringifyExact(value));
  return path;
}
