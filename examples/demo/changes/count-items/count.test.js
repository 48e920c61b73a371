import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countItems } from './count.js';

test('every item counts', () => {
  assert.equal(countItems([{ count: 2 }, { count: 3 }]), 5);
});
