import fc from 'fast-check';
import { expect, test } from 'vitest';
import { excerptOf } from '../../runtime/excerpt.ts';

test('an excerpt hides what is named like a secret, at any depth, and passwords in addresses', () => {
  const value = {
    inherited: { sealed: ['abc'], variables: { api_token: 'abc', DB_PASSWORD: 1, size: 2 } },
    reason: 'Cannot fetch https://user:abc@example.org/app',
  };
  expect(excerptOf(value, 100)).toEqual({
    inherited: { sealed: '(hidden)', variables: { api_token: '(hidden)', DB_PASSWORD: '(hidden)', size: 2 } },
    reason: 'Cannot fetch https://(hidden)@example.org/app',
  });
});

test('a long list leaves room for what follows, and plain fields are always there', () => {
  const value = { files: Array(10_000).fill('a'), more: { files: Array(10_000).fill('b') }, project: 'app' };
  const excerpt = excerptOf(value, 20);

  expect(excerpt.files.at(-1)).toMatch(/^… 99\d\d more$/);
  expect(excerpt.more.files[0]).toBe('b');
  expect(excerptOf(value, 1)).toEqual({ files: '…', more: '…', project: 'app' });
});

test('an excerpt is small, whatever it is of', () => {
  const huge = fc.array(fc.jsonValue({ depthSize: 'large' }), { minLength: 200, maxLength: 400 });
  const values = (part) =>
    part && typeof part === 'object' ? Object.values(part).reduce((sum, each) => sum + values(each), 1) : 1;
  fc.assert(
    fc.property(huge, (value) => values(excerptOf({ value }, 50)) < 150),
    { seed: 1, numRuns: 20 },
  );
});
