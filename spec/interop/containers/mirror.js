// A package index for pip and npm that serves a folder of packages, and takes uploads. It prints each request.
// Its arguments are the folder and its address.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';

const [folder, host] = process.argv.slice(2);
const files = readdirSync(folder);
const plain = (name) => name.toLowerCase().replace(/[-_.]+/g, '-');

/** Requests for this package are held until two wait at once, which shows that two builds run at the same time. */
const MEETING_POINT = '/simple/pg8000/';
let waiting = [];

function pipIndex(name) {
  const own = files.filter((file) => file.endsWith('.whl') && plain(file.split('-')[0]) === plain(name));
  return own.length > 0 && own.map((file) => `<a href="/files/${file}">${file}</a>`).join('\n');
}

function npmIndex(name) {
  const prefix = `${name.replace('@', '').replace('/', '-')}-`;
  const own = files.filter(
    (file) => file.startsWith(prefix) && /^\d.*\.tgz$/.test(file.slice(prefix.length)),
  );
  const versions = own.map((file) => {
    const version = file.slice(prefix.length, -'.tgz'.length);
    return [version, { name, version, dist: { tarball: `http://${host}/files/${file}` } }];
  });
  return own.length > 0 && JSON.stringify({ name, versions: Object.fromEntries(versions) });
}

function answer(path) {
  const [, kind, name] = path.split('/');
  if (kind === 'files')
    return [files.includes(name) && readFileSync(join(folder, name)), 'application/octet-stream'];
  return kind === 'simple' ? [pipIndex(name), 'text/html'] : [npmIndex(path.slice(1)), 'application/json'];
}

createServer(async (request, response) => {
  const path = decodeURIComponent(request.url);
  const { length } = await buffer(request);
  console.log(request.method, path, request.headers.authorization ?? '-', length);
  if (request.method !== 'GET') return response.setHeader('Content-Type', 'application/json').end('{}');

  if (path === MEETING_POINT && waiting) {
    await new Promise((resolve) => {
      if (waiting.push(resolve) < 2) return;
      for (const release of waiting) release();
      waiting = undefined;
    });
  }
  const [body, type] = answer(path);
  const caching = path.startsWith('/files/') ? 'max-age=86400, immutable' : 'no-cache';
  response.writeHead(body ? 200 : 404, { 'Content-Type': type, 'Cache-Control': caching }).end(body || '');
}).listen(80, host, () => console.log('listening'));
