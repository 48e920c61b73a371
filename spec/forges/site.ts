/** The built program on a site whose projects are at a forge. Its pipelines are those that `sluice init` writes. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { withForge } from '../../cli/init/forge.ts';
import { exampleFiles } from '../../cli/init/example-files.ts';
import { DRIVERS } from '../../drivers/index.ts';
import { TestSite } from '../support/site.ts';
import { APP, type TestForge } from './forge.ts';

export function pipelinesFor({ driver }: TestForge): string {
  const local = exampleFiles('ci-config')['zuul.d/pipelines.yaml']!;
  return driver === 'local'
    ? local.replaceAll('local:', 'forge:')
    : withForge(local, { name: 'forge', starter: DRIVERS.get(driver)!.starter! });
}

export interface ForgePlan {
  projects?: string[];
  /** Further keys of each project's configuration, such as `merge-mode: rebase`. */
  keys?: string;
  /** Lines of configuration, in place of the job `test` and the projects that list it. */
  jobs?: string[];
  /** Rewrites the pipelines. */
  edit?: (pipelines: string) => string;
  /** Further keys of the tenant. */
  options?: object;
  /** Further lines of the site file. */
  settings?: string[];
}

/**
 * Fails for a file `bad`, or while the site has a file `broken`, and records each tree and commit that passes. In the gate it
 * waits while the site has a file `hold`.
 */
const judge = (folder: string) => `
  echo "$ZUUL_PIPELINE $ZUUL_CHANGE" >> ${folder}/started
  env >> ${folder}/seen; cat .git/config >> ${folder}/seen
  while [ $ZUUL_PIPELINE = gate -a -e ${folder}/hold ]; do sleep 0.02; done
  test ! -e bad || exit 1
  test ! -e ${folder}/broken || exit 1
  test $ZUUL_PIPELINE != gate || git rev-parse 'HEAD^{tree}' >> ${folder}/passed
  test $ZUUL_PIPELINE != gate || git rev-parse HEAD >> ${folder}/passed-commits
`;

/** The forge must have been started. Its connection is named `forge`. */
export function forgeSite(folder: string, forge: TestForge, plan: ForgePlan = {}): TestSite {
  const { projects = [APP], keys = '', edit = (text) => text, settings = [] } = plan;
  const section = Object.entries({ driver: forge.driver, ...forge.settings }).map((pair) => pair.join('='));
  const site = new TestSite(folder, {
    projects: {},
    settings: ['max_builds=8', '[connection forge]', ...section, ...settings],
  });

  const uses = projects.map(
    (name) =>
      `- project: {name: ${name}, queue: shared, check: {jobs: [test]}, gate: {jobs: [test]}, ${keys}}`,
  );
  const { jobs = ['- job: {name: test, run: test.sh}', ...uses] } = plan;
  const rest = [
    '- job: {name: base, parent: null}',
    '- queue: {name: shared, allow-circular-dependencies: true}',
  ];
  site.config.push({
    'zuul.yaml': [edit(pipelinesFor(forge)), ...rest, ...jobs].join('\n'),
    'test.sh': judge(folder),
  });

  const source = { local: { 'config-projects': ['config'] }, forge: { 'untrusted-projects': projects } };
  writeFileSync(
    join(folder, 'main.yaml'),
    JSON.stringify([{ tenant: { name: 'main', source, ...plan.options } }]),
  );
  for (const project of projects) forge.repo(forge.trueName?.(project) ?? project);

  forge.receiver = async (headers, body) => {
    const reply = await fetch(`${await site.node!.ready}/api/connection/forge/payload`, {
      method: 'POST',
      headers,
      body,
    });
    await reply.text();
    return reply.status;
  };
  return site;
}
