import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import postgres from 'postgres';

import { visitCounter } from './server.js';

test('visits are counted for each page', async (context) => {
  const sql = postgres(process.env.DATABASE_URL);
  // Each build has a loopback of its own, so a fixed port collides with no other build's.
  const server = (await visitCounter(sql)).listen(8080, '127.0.0.1');
  context.after(() => Promise.all([sql.end(), server.close()]));
  await once(server, 'listening');

  const visit = async (path) => (await fetch(`http://127.0.0.1:8080${path}`)).text();
  assert.deepEqual([await visit('/a'), await visit('/a'), await visit('/b')], ['1', '2', '1']);
});
