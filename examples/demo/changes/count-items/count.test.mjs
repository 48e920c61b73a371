import assert from 'node:assert/strict';
import { test } from 'node:test';
import { countItems } from './count.mjs';

test('every item counts', () => {
  assert.equal(countItems([{ count: 2 }, { count: 3 }]), 5);
});
