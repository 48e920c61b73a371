/** A site with something of everything to show. A job waits until the file `go` is there, if its change has a file `slow-JOB`. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeSite } from '../../e2e/rig.ts';
import { until } from '../../support/wait.ts';
import { peer } from '../peers.ts';

const script = (folder: string, job: string) => `
printf '\\033[1mRunning ${job}\\033[0m\\n'
for n in $(seq 300); do printf "case $n \\033[32mok\\033[0m\\n"; done
if [ -e "bad-${job}" ]; then printf '\\033[31mnot ok\\033[0m the total is 41, and not 42\\n'; exit 1; fi
if [ -e "slow-${job}" ]; then echo 'Waiting for the word'; until [ -e ${folder}/go ]; do sleep 0.1; done; fi
echo '{"zuul": {"artifacts": [{"name": "Report", "url": "report/summary.txt"}, {"name": "Trap", "url": "javascript:alert(1)"}]}}' > "$SLUICE_RETURN"
mkdir "$SLUICE_LOGS/report" && echo fine > "$SLUICE_LOGS/report/summary.txt"
echo '<script>alert(1)</script> All done'
`;

const CONFIG = `
- pipeline:
    name: check
    description: Tests each proposed change by itself.
    manager: independent
    trigger: {local: [{event: change-proposed}]}
    success: {local: {}}
    failure: {local: {}}
- semaphore: {name: staging}
- queue: {name: shop}
- job: {name: lint, description: Checks the style., run: lint.sh}
- job: {name: unit, description: Runs the unit tests., run: unit.sh, timeout: 600, vars: {shards: 2}, nodeset: {nodes: {name: main, label: debian}}}
- job: {name: integration, description: Tests all projects together., run: integration.sh, dependencies: [lint, unit], semaphores: staging}
- job: {name: install, run: install.yaml, ansible-version: '11', files: ^install$}
- project: {name: ^shop/.*, queue: shop, check: {jobs: [lint, unit, install]}, gate: {jobs: [lint, unit, integration]}}
`;

const INSTALL = `
- hosts: localhost
  gather_facts: false
  tasks:
    - {name: Try what may fail, command: 'false', ignore_errors: true}
    - {name: Install the package, shell: 'echo Unpacking; echo No space is left >&2; exit 3'}
`;

export function makeShop(settings: string[] = []) {
  const site = makeSite((folder) => ({
    config: CONFIG,
    gate: [
      'description: Merges approved changes, each tested on top of those ahead.',
      'window: 4',
      'window-floor: 4',
      'window-ceiling: 4',
    ],
    configFiles: {
      'install.yaml': INSTALL,
      ...Object.fromEntries(['lint', 'unit', 'integration'].map((job) => [`${job}.sh`, script(folder, job)])),
    },
    projects: { 'shop/till': { README: '' }, 'shop/prices': { README: '' } },
    settings: [
      'max_builds=16',
      `ansible_root=${peer('ansible')}`,
      '[provider here]',
      'driver=local',
      'labels=debian',
      ...settings,
    ],
  }));

  /** Resolves once Sluice has heard of it, so that changes keep their order. */
  async function propose(
    project: string,
    name: string,
    message: string,
    files: string[] = [],
    { isApproved = false } = {},
  ) {
    const repo = site.repo(`shop/${project}`);
    const commit = repo.propose(name, Object.fromEntries([name, ...files].map((file) => [file, ''])), {
      message,
    });
    if (isApproved) repo.approve(name);

    await until(
      async () =>
        (await site.get(`/api/tenant/main/trace/events?change=${name}`)).length >= (isApproved ? 2 : 1),
    );
    return commit;
  }

  return { site, propose, go: () => writeFileSync(join(site.folder, 'go'), '') };
}
