/** Real git-lfs, against servers that answer as a forge with separate storage does. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

import { download } from '../../../git/lfs/download.ts';
import { failureOf } from '../../../model/faults/failure.ts';
import { objectIn, oidOf } from '../../support/lfs.ts';
import { scratchFolder } from '../../support/scratch.ts';

const CONTENT = 'large';
const POINTER = { oid: oidOf(CONTENT), size: CONTENT.length };
const JSON_TYPE = { 'content-type': 'application/vnd.git-lfs+json' };

async function serve(listener: RequestListener): Promise<string> {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Resolves to whether the object has arrived, and to the failure if there was one. */
async function downloadFrom(forge: string) {
  const folder = scratchFolder();
  const remote = { url: `${forge}/org/timeout.git`, credentials: { username: 'sluice', password: 'token' } };
  const failure = await download(remote, join(folder, 'lfs'), [POINTER], new AbortController().signal).catch(
    failureOf,
  );
  return { hasArrived: existsSync(objectIn(folder, CONTENT)), failure };
}

async function forgeWithStorage(content: string) {
  const logins = { forge: [], storage: [] };
  const storage = await serve((request, response) => {
    logins.storage.push(request.headers.authorization);
    response.end(content);
  });
  const url = await serve((request, response) => {
    logins.forge.push(request.headers.authorization);
    const objects = [
      { ...POINTER, actions: { download: { href: `${storage}/${POINTER.oid}?signature=secret` } } },
    ];
    response.writeHead(200, JSON_TYPE).end(JSON.stringify({ objects }));
  });
  return { url, logins };
}

test('the credential goes to the forge, and not to the storage that it links to', async () => {
  const { url, logins } = await forgeWithStorage(CONTENT);

  expect(await downloadFrom(url)).toEqual({ hasArrived: true, failure: undefined });
  expect(logins).toEqual({ forge: [`Basic ${btoa('sluice:token')}`], storage: [undefined] });
});

test('an object with another hash is not kept', async () => {
  const { url } = await forgeWithStorage('other');
  expect(await downloadFrom(url)).toMatchObject({ hasArrived: false, failure: { kind: 'unclear' } });
});

test.for([
  [500, '', 'does not answer', 'passing'],
  [502, '', 'does not answer', 'passing'],
  [503, 'Back soon.', 'does not answer', 'passing'],
  [429, '', 'does not answer', 'passing'],
  [429, 'Too many requests', 'does not answer', 'passing'],
  [401, 'No.', 'refuses', 'passing'],
  [403, '', 'refuses', 'passing'],
  [403, 'Access forbidden.', 'refuses', 'passing'],
  [404, '', 'serves no Git LFS', 'unclear'],
  [404, 'Not Found', 'serves no Git LFS', 'unclear'],
  [403, 'The quota is used up.', 'The quota is used up.', 'unclear'],
] as const)(
  'the status %i with the message %j gives "%s", and is %s',
  async ([status, message, words, kind]) => {
    const url = await serve((_, response) => {
      if (message) response.writeHead(status, JSON_TYPE).end(JSON.stringify({ message }));
      else response.writeHead(status).end();
    });
    expect((await downloadFrom(url)).failure).toEqual({ kind, reason: expect.stringContaining(words) });
  },
);
