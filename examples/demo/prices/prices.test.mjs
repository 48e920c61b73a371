import assert from 'node:assert/strict';
import { test } from 'node:test';
import { format } from './format.mjs';
import { withTax } from './tax.mjs';

test('a price shows its cents', () => {
  assert.equal(format(1250), '$12.50');
});

test('tax is rounded to the nearest cent', () => {
  assert.equal(withTax(199, 20), 239);
});
