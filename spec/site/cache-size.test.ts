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
