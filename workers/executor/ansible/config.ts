import { join } from 'node:path';

import { shellLine, sshOptions } from '../ssh/client.ts';
import { PLUGINS } from './install.ts';

export interface ConfigPlan {
  readonly inventories: readonly string[];
  readonly library: string;
  readonly roles: readonly string[];
  /** The folder for Ansible's own files, which it would otherwise look for in the job's home folder. */
  readonly home: string;
  readonly sockets: string;
  readonly knownHosts: string;
}

/** Returns the text of the `ansible.cfg` for one run. */
export function configOf(plan: ConfigPlan): string {
  const sharing = ['-o', 'ControlMaster=auto', '-o', 'ControlPersist=60s'];
  const plugins = ['action', 'callback', 'cache', 'filter'].map(
    (kind) => `${kind}_plugins = ${join(PLUGINS, kind)}`,
  );

  return `[defaults]
home = ${plan.home}
inventory = ${plan.inventories.join(',')}
library = ${plan.library}
roles_path = ${[...plan.roles, join(plan.home, 'roles')].join(':')}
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
control_path_dir = ${plan.sockets}
ssh_args = ${shellLine([...sharing, ...sshOptions(plan.knownHosts)])} -o ForwardAgent=no
`;
}
