import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { readTenantNames } from '../../node/site.ts';
import { summarizeProblem } from '../../config/problem.ts';
import { loadSite } from '../../node/site.ts';
import { selectBranches } from '../../config/tenant/branches.ts';
import { tenantNamesOf, tenantNamed } from '../../config/tenant/read.ts';
import { scratchFolder } from '../support/scratch.ts';
import { dedent, tenantFileOf } from './harness.ts';

const settingsOf = (text: string) => tenantNamed(tenantFileOf(dedent(text)), 'main').settings;
const withProjects = (list: string, more = '') =>
  `- tenant: {name: main, source: {local: {untrusted-projects: ${list}}}, ${more}}\n`;

test('config projects come first, and groups narrow what their members load', () => {
  const { projects } = settingsOf(`
    - tenant:
        name: main
        source:
          local:
            untrusted-projects:
              - include: [job, secret, project]
                exclude: project
                projects:
                  - a
                  - b: {exclude: secret, include-provider-config: true}
                  - c: {include: []}
              - projects:
          review:
            config-projects: [d: {include: pipeline}]
  `);

  expect(
    projects.map(({ canonicalName, trusted, kinds }) => [
      canonicalName,
      trusted,
      kinds.length > 7 ? 'all' : kinds,
    ]),
  ).toEqual([
    ['review.example.org/d', true, ['pipeline']],
    ['here/a', false, ['job', 'secret']],
    ['here/b', false, ['job', 'image', 'flavor', 'label', 'section', 'provider']],
    ['here/c', false, []],
    ['here/projects', false, 'all'],
  ]);
});

test('unprotected and locked branches are left out where the forge knows of them', () => {
  const { projects } = settingsOf(
    withProjects(
      '[a, b: {exclude-unprotected-branches: false, exclude-locked-branches: true}]',
      'exclude-unprotected-branches: true',
    ),
  );
  const tips = new Map(['wip', 'main', 'frozen'].map((branch) => [branch, '']));
  const forge = { defaultBranch: 'main', tips, unprotected: new Set(['wip']), locked: new Set(['frozen']) };

  expect(projects.map((project) => selectBranches(project, forge))).toEqual([
    ['main', 'frozen'],
    ['main', 'wip'],
  ]);
});

test('authorization rules and roles become grants', () => {
  const { access } = settingsOf(
    '- authorization-rule: {name: ops, conditions: [{groups: ops}]}\n- admin-rule: {name: all, conditions: {iss: us}}\n' +
      '- role: {name: pusher, permissions: {enqueue: {conditions: {project: a}}}}\n' +
      withProjects('[a]', 'admin-rules: ops, access-rules: all, role-mappings: {all: pusher}'),
  );

  expect(access).toEqual({
    anonymousRead: false,
    grants: [
      { conditions: [{ groups: 'ops' }], roles: ['admin'] },
      { conditions: [{ iss: 'us' }], roles: ['read'] },
      { conditions: [{ iss: 'us' }], roles: ['pusher'] },
    ],
    roles: [{ name: 'pusher', permissions: { enqueue: { conditions: { project: 'a' } } } }],
  });
});

test.each([
  [withProjects('[a, a]'), /listed twice/],
  [withProjects('[../a]'), /cannot name a project/],
  [withProjects('[{a: , include: job}]'), /stands beside the project "a"/],
  [withProjects('[a: {include: jobs}]'), /Did you mean "job"/],
  [withProjects('[a: {allow-base-jobs: true}]'), /"allow-base-jobs" is unknown/],
  [withProjects('[a: {extra-config-paths: zuul.d/}]'), /always read/],
  [withProjects('[a]', 'semaphores: cloud'), /global-semaphore "cloud" is not defined/],
  [withProjects('[a]', 'default-ansible-version: 6'), /Ansible version 6 is unknown/],
  [withProjects('[a]').replace('local', 'locl'), /Did you mean "local"/],
  [withProjects('[a]').replace('local', 'mail'), /holds no projects/],
  [
    withProjects('[a: {configure-projects: .*}], config-projects: [c]'),
    /may not configure the config project "c"/,
  ],
  [withProjects('[a]') + withProjects('[b]'), /"main" is defined twice/],
  [`${withProjects('[a]')}- tennant: {name: other}`, /main\.yaml:2:3: .*Did you mean "tenant"/],
  [`${withProjects('[a]')}- tenant: {source: {}}`, /"name" is missing/],
  [`${withProjects('[a]')}- api-root: {}\n- api-root: {}`, /only one "api-root"/],
])('refused: %s', (text, message) => {
  expect(() => tenantNamesOf(tenantFileOf(text))).toThrow(message);
  expect(() => settingsOf(text)).toThrow(message);
});

test('a broken tenant stops no other', () => {
  const file = tenantFileOf(`${withProjects('[a]')}- tenant: {name: other, bad: 1}`);

  expect(tenantNamesOf(file)).toEqual(['main', 'other']);
  expect(tenantNamed(file, 'main').problems).toEqual([]);
  expect(() => tenantNamed(file, 'other')).toThrow(/"bad" is unknown/);
  expect(() => tenantNamed(file, 'mian')).toThrow(/Did you mean "main"/);
});

test('a tenant loads without a connection, a shadowed project or a rule that is missing', () => {
  const text =
    '- tenant: {name: main, name: main, admin-rules: x, source: {gitea: {}, local: {untrusted-projects: [a: {shadow: b}]}}}';
  const { settings, problems } = tenantNamed(tenantFileOf(text), 'main');

  expect(settings.projects).toHaveLength(1);
  expect(problems.map((problem) => summarizeProblem(problem).message)).toEqual(
    ['no connection "gitea"', '"b" was not found', '"x" is not defined'].map((part) =>
      expect.stringContaining(part),
    ),
  );
});

describe('reading', () => {
  async function names(setting: string, content?: string, mode = 0o755) {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'sluice.conf'), `[scheduler]\n${setting}=tenants\n`);
    if (content !== undefined) writeFileSync(join(folder, 'tenants'), content, { mode });
    return readTenantNames(await loadSite(join(folder, 'sluice.conf')));
  }

  test("a script prints the file, and runs in the site's folder", async () => {
    expect(await names('tenant_config_script', '#!/bin/sh\necho "- tenant: {name: $(ls *.conf)}"')).toEqual([
      'sluice.conf',
    ]);
  });

  test.each([
    ['tenant_config', undefined, 0, /tenants: error: There is no such file/],
    ['tenant_config_script', undefined, 0, /no such script/],
    ['tenant_config_script', '#!/bin/sh', 0o644, /chmod \+x/],
    [
      'tenant_config_script',
      '#!/bin/sh\necho "- tenant: {name: a}"; echo no database >&2; exit 3',
      0o755,
      /status 3.*no database/,
    ],
    ['tenant_config_script', '#!/bin/sh\necho; echo "- tenant: 1"', 0o755, /tenants \(its output\):2:3/],
  ])('%s %j fails clearly', async (setting, content, mode, message) => {
    await expect(names(setting, content, mode)).rejects.toThrow(message);
  });
});

test('of a repeated key the last counts, with a warning', () => {
  const file = tenantFileOf(withProjects('[a]', 'max-job-timeout: 10,\n    max-job-timeout: 20'));

  expect(JSON.stringify(tenantNamed(file, 'main').settings)).toMatch(/Timeout\w*":20\b/);
  expect(file.problems).toMatchObject([
    { severity: 'warning', position: { line: 2 }, message: expect.stringContaining('occurs twice') },
  ]);
});
