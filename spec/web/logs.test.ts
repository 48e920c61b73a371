import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { scratchFolder } from '../support/scratch.ts';
import { serve, tenant, viewOf } from './fixtures.ts';

const LOGS = '/api/tenant/main/build/b1/logs';

async function serveLogs() {
  const root = scratchFolder();
  const build = join(root, 'logs/b1');
  mkdirSync(join(build, 'sub'), { recursive: true });
  mkdirSync(join(root, 'logs/b10'));
  writeFileSync(join(build, 'job-output.txt'), '0123456789');
  for (const name of ['b1', 'b2', 'b10']) writeFileSync(join(root, `logs/${name}.tenant`), 'main');
  writeFileSync(join(root, 'private'), 'private');
  writeFileSync(join(root, 'logs/b10/private'), 'private');

  return {
    root,
    build,
    web: await serve(viewOf(tenant([]), tenant([], { name: 'other' })), { logFolder: join(root, 'logs') }),
  };
}

/** Unlike `fetch`, this sends `..` as it is written. */
function statusOf(url: string, path: string) {
  return new Promise((resolve, reject) => {
    get(url, { path }, (response) => resolve(response.resume().statusCode)).on('error', reject);
  });
}

test('a growing log can be followed', async () => {
  const { web, build } = await serveLogs();
  const read = async (range: string) => {
    const response = await web.get(`${LOGS}/job-output.txt`, { headers: { Range: range } });
    return [response.status, response.headers.get('Content-Range'), await response.text()];
  };

  expect(await web.text(`${LOGS}/job-output.txt`)).toBe('0123456789');
  expect(await read('bytes=10-')).toEqual([416, 'bytes */10', '']);

  appendFileSync(join(build, 'job-output.txt'), 'ab');
  expect(await read('bytes=10-')).toEqual([206, 'bytes 10-11/12', 'ab']);
  expect(await read('bytes=-3')).toEqual([206, 'bytes 9-11/12', '9ab']);
});

test.each(['page.html', 'picture.svg', 'code.js', 'style.css', 'feed.xml'])(
  '%s is only text',
  async (name) => {
    const { web, build } = await serveLogs();
    writeFileSync(join(build, name), '<script>alert(1)</script>');
    const { headers } = await web.get(`${LOGS}/${name}`);

    expect(headers.get('Content-Type')).toBe('text/plain; charset=utf-8');
    expect(headers.get('X-Content-Type-Options')).toBe('nosniff');
    expect(headers.get('Content-Security-Policy')).toMatch(/default-src 'none'; sandbox/);
  },
);

test('a folder is listed with links that work, whatever the names', async () => {
  const { web, build } = await serveLogs();
  writeFileSync(join(build, 'sub', '<b>"é" #?%41.txt'), 'odd');

  const listing = await web.get(`${LOGS}/sub`);
  const text = await listing.text();
  const link = new URL(/href="([^"]*)"/.exec(text)![1]!, listing.url);

  expect(text).not.toContain('<b>');
  expect(await (await fetch(link)).text()).toBe('odd');
  expect(await web.text(LOGS)).toContain('href="./sub/"');
});

test("no path or link leaves a build's folder", async () => {
  const { web, root, build } = await serveLogs();
  symlinkSync('job-output.txt', join(build, 'inside'));
  symlinkSync(join(root, 'private'), join(build, 'file'));
  symlinkSync(root, join(build, 'folder'));
  symlinkSync(root, join(root, 'logs/b2'));
  execFileSync('mkfifo', [join(build, 'pipe')]);

  expect(await statusOf(web.url, `${LOGS}/inside`)).toBe(200);
  for (const path of [
    ...['file', 'folder/', 'folder/private', 'pipe', 'a%00b'].map((name) => `${LOGS}/${name}`),
    ...['../../private', '..%2F..%2Fprivate', '..%2Fb10%2Fprivate'].map((name) => `${LOGS}/${name}`),
    `${LOGS}/${encodeURIComponent(join(root, 'private'))}`,
    '/api/tenant/main/build/b2/logs/private',
    '/api/tenant/main/build/b1%2F..%2F../logs/private',
    '/api/tenant/main/build/b1.tenant/logs/',
    '/api/tenant/other/build/b1/logs/job-output.txt',
  ]) {
    expect(await statusOf(web.url, path), path).toBe(404);
  }
});

test.each([
  ['main', '{"uuid": "b1", "logfile": "console.log"}', 1000, '0123456789'],
  ['other', '{"uuid": "b1"}', 4011, ''],
  ['none', '{"uuid": "b1"}', 4000, ''],
  ['%E0', '{"uuid": "b1"}', 4011, ''],
  ['main', '{"uuid": "../private"}', 4011, ''],
  ['main', 'hello', 4000, ''],
])("Zuul's console stream of %s, asked with %s, closes with %i", async (name, request, code, output) => {
  const { web } = await serveLogs();
  const socket = new WebSocket(`${web.url.replace('http', 'ws')}/api/tenant/${name}/console-stream`);
  let text = '';
  socket.on('open', () => socket.send(request)).on('message', (data) => (text += data));

  expect((await once(socket, 'close'))[0]).toBe(code);
  expect(text).toBe(output);
});
