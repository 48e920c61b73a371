import assert from 'node:assert/strict';
import { test } from 'node:test';
import { discounted } from './discount.js';

test('a discount lowers the price', () => {
  assert.equal(discounted(1000, 15), 850);
});
