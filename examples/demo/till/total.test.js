import assert from 'node:assert/strict';
import { test } from 'node:test';
import { total } from './total.js';

test('the total includes tax', () => {
  assert.equal(total([{ cents: 250, count: 2 }]), 600);
});
