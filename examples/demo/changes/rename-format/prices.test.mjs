import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatPrice } from './format.mjs';
import { withTax } from './tax.mjs';

test('a price shows its cents', () => {
  assert.equal(formatPrice(1250), '$12.50');
});

test('tax is rounded to the nearest cent', () => {
  assert.equal(withTax(199, 20), 239);
});
