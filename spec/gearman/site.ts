import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { makeSite } from '../e2e/rig.ts';
import type { TestSite } from '../support/site.ts';

export const GATE = `
pipelines:
  - name: gate
    manager: DependentPipelineManager
    source: local
    trigger: {local: [{event: change-approved}]}
    success: {local: {merge: true}}
    failure: {local: {}}
`;

export const write = ({ folder }: TestSite, name: string, text = '') =>
  writeFileSync(join(folder, name), text);

/** A v2 site with the projects `org/app` and `org/lib`. `settings` go on from the section `[gearman]`. */
export function v2Site(layout: string, port: number, settings: string[]): TestSite {
  const site = makeSite(() => ({ projects: { 'org/app': { README: '' }, 'org/lib': { README: '' } } }));
  const sections = [
    ['[zuul]', 'layout_config=layout.yaml', 'state_dir=state', 'job_name_in_report=true'],
    ['[webapp]', 'port=0', '[connection local]', 'driver=local', 'root=repos'],
    ['[gearman]', 'server=127.0.0.1', `port=${port}`, ...settings],
  ];

  write(site, 'sluice.conf', `${sections.flat().join('\n')}\n`);
  write(site, 'layout.yaml', layout);
  return site;
}

export async function jobsOf(site: TestSite) {
  const { pipelines } = await site.get('/status.json');
  return pipelines.flatMap(({ change_queues }) =>
    change_queues.flatMap(({ heads }) => heads.flat().flatMap(({ jobs }) => jobs)),
  );
}

export const STARTS = ['[gearman_server]', 'start=true'];
export const layoutWith = (job: string, more = '') =>
  `${GATE}${more}projects: [{name: org/app, gate: [${job}]}]`;
