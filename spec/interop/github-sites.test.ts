import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

import { checkSite, type CheckReport } from '../../cli/offline/check.ts';
import { withSite } from '../../cli/offline/site.ts';
import { TestRepository } from '../support/git.ts';
import { copyProject, CORPUS, makeMirror } from './corpus-mirror.ts';

const github = (name: string) => `[connection ${name}]\ndriver=github\n`;
const opendev = (name: string) => `[connection ${name}]\ndriver=git\nbaseurl=https://opendev.org\n`;

const SMTP = '[connection smtp]\ndriver=smtp\n';

const OSISM_TENANT = JSON.stringify([
  {
    tenant: {
      name: 'osism',
      source: {
        github: {
          'config-projects': [
            { 'osism/zuul-config': { 'load-branch': 'main' } },
            { 'osism/zuul-providers': { 'load-branch': 'main', 'include-provider-config': true } },
          ],
          'untrusted-projects': ['osism/zuul-jobs'],
        },
        opendev: { 'untrusted-projects': ['zuul/zuul-jobs'] },
      },
    },
  },
]);

describe.skipIf(!CORPUS)('the GitHub sites of the corpus', () => {
  let scratch: string;
  beforeAll(() => void (scratch = mkdtempSync(join(tmpdir(), 'sluice-sites-'))));
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  /** The corpus has only a site's central repositories. An empty one stands in for each of the others. */
  async function check(name: string, connections: string[], tenantText?: string) {
    const folder = join(scratch, name);
    const mirror = makeMirror(join(folder, 'mirror'), resolve(CORPUS!, 'github', name, 'repos'));
    copyProject(mirror, resolve(CORPUS!, 'opendev/repos'), 'zuul/zuul-jobs');

    const tenantFile = tenantText ? join(folder, 'main.yaml') : resolve(CORPUS!, 'github', name, 'main.yaml');
    if (tenantText) writeFileSync(tenantFile, tenantText);
    const config = join(folder, 'site.conf');
    writeFileSync(config, [`[scheduler]\ntenant_config=${tenantFile}\n`, ...connections].join(''));

    const empty = new TestRepository(folder, 'empty');
    return withSite({ config, mirror }, (site) => {
      for (const project of site.tenantFile.tenants.flatMap(({ settings }) => settings?.projects ?? [])) {
        const path = join(mirror, `${project.project}.git`);
        mkdirSync(dirname(path), { recursive: true });
        if (!existsSync(path)) symlinkSync(empty.path, path);
      }
      return checkSite(site);
    });
  }

  test('ansible, which dates from 2022', async () => {
    const thirdParty = `${github('github-3pci')}canonical_hostname=github-3pci\n`;
    const report = await check('ansible', [github('github.com'), thirdParty, opendev('opendev.org'), SMTP]);

    expect(report.tenants).toMatchObject([{ name: 'ansible', projects: 134 }]);
    expectOnly(report, {
      'its nodesets are in a repository that is absent': /^The nodeset .* is not defined/,
      'its base job asks for Ansible 2.9, and is dropped': /^Ansible version 2.9|"base", is not defined/,
      'Zuul has retired these keys': /^The key "(queue|merge-failure)" is from an older Zuul/,
      'these jobs are in repositories that are absent':
        /"(project-config-github-promote|windmill-config-deploy)"/,
    });
  });

  test('otc, which has a Gitea driver of its own', async () => {
    const others = '[connection gitlab]\ndriver=gitlab\n[connection gitea]\ndriver=gitea\n';
    const report = await check('otc', [github('github'), opendev('opendev'), others, SMTP]);

    expect(report.tenants.map(({ name }) => name)).toEqual(['eco', 'gl']);
    expectOnly(report, {
      'its Gitea has no baseurl here, so "check" is dropped':
        /no connection "gitea"|^The pipeline "check" is not/,
      'a spelling is deprecated': /^"state: request_changes" is deprecated/,
      'the config project of gl is absent, with its base job and nodesets':
        /^gl .*(load-branch "main"|The nodeset .* is not defined|"base", is not defined)/,
    });
  });

  test('osism, which uses the launcher', async () => {
    const report = await check('osism', [github('github'), opendev('opendev'), SMTP], OSISM_TENANT);

    expect(report.tenants).toEqual([{ name: 'osism', projects: 4, jobs: 109 }]);
    expectOnly(report, { 'launcher items load with a notice': /only Zuul's launcher uses it/ });
  });
});

/** Every problem has one of these causes, and every cause has a problem. */
function expectOnly({ errors }: CheckReport, causes: Record<string, RegExp>) {
  const causeOf = ({ tenant, message }) =>
    Object.keys(causes).find(
      (cause) => causes[cause].test(message) || causes[cause].test(`${tenant} ${message}`),
    ) ?? message;
  expect(new Set(errors.map(causeOf))).toEqual(new Set(Object.keys(causes)));
}
