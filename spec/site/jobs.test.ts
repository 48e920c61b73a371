import { expect, test } from 'vitest';
import { MINIMAL, read, refusal } from './support.ts';

const withSize = (size: string) => `${MINIMAL}[executor]\ncache_max_size=${size}`;

test.each([
  ['512', 512 * 2 ** 20],
  ['10G', 10 * 2 ** 30],
  ['-1', Number.MAX_SAFE_INTEGER],
])('cache_max_size can be %s', async (size, bytes) => {
  expect((await read(withSize(size))).jobs.limits).toEqual({ cacheBytes: bytes });
});

test.each(['0', '-2', 'plenty'])('cache_max_size cannot be %s', async (size) => {
  expect(await refusal(withSize(size))).toMatch(/^site.conf:4: .*a size such as 10G/);
});

const withLines = (...lines: string[]) => `${MINIMAL}[executor]\n${lines.join('\n')}`;

test('the settings for containers are read as an administrator writes them', async () => {
  const { jobs } = await read(
    withLines(
      'container_engine=docker',
      `container_options=--ulimit nofile=1024 --label "team=a b" --env='A=$B'`,
      'allowed_images=python, example.org/ci/*',
      'trusted_container_rights=privileged',
      'pass_env=PIP_INDEX_URL, https_proxy',
    ),
  );

  expect(jobs.passedVariables).toEqual(['PIP_INDEX_URL', 'https_proxy']);
  expect(jobs.containers).toMatchObject({
    engine: 'docker',
    options: ['--ulimit', 'nofile=1024', '--label', 'team=a b', '--env=A=$B'],
    allowedImages: ['docker.io/library/python', 'example.org/ci/*'],
    trustedRights: ['privileged'],
    untrustedRights: [],
  });
});

test.each([
  ['container_engine=podmann', 'podman'],
  ['container_options=--label "open', 'has a quote that is not closed'],
  ['container_options=busybox', 'must begin with an option'],
  ['allowed_images=Python', '"Python" names no images'],
  ['untrusted_container_rights=priviledged', 'Did you mean "privileged"?'],
  ['pass_env=A=b', '"pass_env" lists only names'],
  ['output_max_size=plenty', 'a size such as'],
])('%s is refused at its line', async (line, words) => {
  const message = await refusal(withLines(line));
  expect([message.slice(0, 12), message]).toEqual(['site.conf:4:', expect.stringContaining(words)]);
});
