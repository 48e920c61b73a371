import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';

import { tenantProjects } from '../../node/tenant-projects.ts';
import { willPass } from '../../model/faults/failure.ts';
import { until } from '../support/wait.ts';
import { MINIMAL, read, refusal } from './support.ts';

const FORGES = '[connection a]\ndriver=github\n[connection b]\ndriver=gitlab\ngit_timeout=5\n';

test("the merger's git_timeout holds for each connection that has none of its own", async () => {
  const site = await read(`${MINIMAL}\n[merger]\ngit_timeout=600\n${FORGES}`);

  expect(site.connections.slice(-2).map(({ settings }) => settings.git_timeout)).toEqual(['600', '5']);
  expect(site.notices).toEqual([]);
  expect(await refusal(`${MINIMAL}\n[merger]\ngit_timeout=soon\n`)).toContain('git_timeout');
});

test('drivers keep their projects while the tenant file, or one tenant in it, cannot be read', async () => {
  const site = await read(`${MINIMAL}\n${FORGES}`);
  const write = (text: string) => writeFileSync(site.scheduler.tenantConfig.path, text);
  const tenant = (name: string, project: string, more = '') =>
    `- tenant: {name: ${name}, source: {a: {untrusted-projects: [${project}]}}, ${more}}\n`;
  const projectsOf = tenantProjects(site, 1);

  write('- tenant: {');
  expect(await projectsOf('a').catch(willPass)).toBe(true);

  write(tenant('one', 'org/app') + tenant('two', 'org/lib'));
  expect(await projectsOf('a')).toEqual(['org/app', 'org/lib']);

  write(tenant('one', 'org/app', 'max-job-timeout: soon') + tenant('two', 'org/new'));
  await until(async () => (await projectsOf('a')).includes('org/new'));
  expect(await projectsOf('a')).toEqual(['org/app', 'org/new']);

  write('- tenant: {');
  const writtenMs = Date.now();
  await until(() => Date.now() > writtenMs + 2);
  expect(await projectsOf('a')).toEqual(['org/app', 'org/new']);
});
