import assert from 'node:assert/strict';
import { test } from 'node:test';
import { receipt } from './receipt.js';

test('the receipt shows the total', () => {
  assert.equal(receipt([{ cents: 250, count: 2 }]), 'Total: $6.00');
});
