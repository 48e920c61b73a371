import { expect, test } from 'vitest';

import { locate } from '../../workers/executor/contents/locate.ts';
import { isKeptFromJobs } from '../../workers/executor/contents/own-ports.ts';

const ADDRESSES = {
  forge: (project: string) => `https://git.example.org/code/${project}.git`,
  review: (project: string) => `ssh://sluice@review.internal:29418/${project}`,
  local: (project: string) => `/srv/git/${project}.git`,
};

const projects = [
  ['forge', 'git.example.org', 'org/app'],
  ['forge', 'git.example.org', 'org/lib'],
  ['review', 'review.example.org', 'org/lib'],
  ['local', 'local', 'tools'],
].map(([connection, host, project]) => {
  return { connection, project, canonicalName: `${host}/${project}`, defaultBranch: 'main' };
});

const sources = new Map(
  Object.entries(ADDRESSES).map(([name, of]) => [name, { addressOf: async (project) => of(project) }]),
);

test.each([
  ['../lib.git', 'git.example.org/org/lib'],
  ['../../org/lib/', 'git.example.org/org/lib'],
  ['https://someone@git.example.org/code/Org/Lib', 'git.example.org/org/lib'],
  ['git@git.example.org:org/lib.git', 'git.example.org/org/lib'],
  ['ssh://git@git.example.org:2222/org/lib.git', 'git.example.org/org/lib'],
  ['https://review.example.org/org/lib', 'review.example.org/org/lib'],
  ['ssh://me@review.internal:29418/org/lib.git', 'review.example.org/org/lib'],
  ['/srv/git/tools.git', 'local/tools'],
  ['me@server:/srv/git/tools.git', 'local/tools'],

  ['../other.git', 'https://git.example.org/code/org/other.git'],
  ['https://git.example.org/code/fork/org/lib.git', 'https://git.example.org/code/fork/org/lib.git'],
  [
    'https://me:secret@elsewhere.example.org:8443/org/lib.git',
    'https://elsewhere.example.org:8443/org/lib.git',
  ],
  ['git@elsewhere.example.org:org/lib.git', 'https://elsewhere.example.org/org/lib.git'],

  ['../../../../tools.git', undefined],
  ['/srv/git/secret.git', undefined],
  ['file:///srv/git/secret.git', undefined],
  ['http://elsewhere.example.org/lib.git', undefined],
  ['ext::true', undefined],
  ['--option=a:b', undefined],
  ['lib', undefined],
])('the submodule %s of org/app comes from %s', async (url, wanted) => {
  const found = await locate({ sources, projects }, { project: projects[0] }, url);
  expect(found && ('url' in found ? found.url : found.project.canonicalName)).toBe(wanted);
});

test('a private network keeps a submodule from loopback and link-local addresses, in any spelling', () => {
  const kept = ['127.0.0.2', '0.0.0.0', '::1', '::ffff:7f00:1', '169.254.0.1', 'fe80::2'];
  expect([...kept, '203.0.113.7', '2001:db8::7'].filter(isKeptFromJobs)).toEqual(kept);
});
