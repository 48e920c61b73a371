/** The files that builds leave. Jobs write them, so they are served only as text, pictures or downloads. */
import { opendir, realpath } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { Readable } from 'node:stream';
import { type Context, Hono } from 'hono';
import { html } from 'hono/html';
import { HTTPException } from 'hono/http-exception';
import type { SiteView } from '../../model/status.ts';
import { requireTenant } from '../status-cache.ts';
import { type Confined, openInside } from './confine.ts';

const MAX_LISTED = 1000;

const MEDIA_TYPES = new Map([
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.gif', 'image/gif'],
  ...['.gz', '.tgz', '.xz', '.bz2', '.zst', '.zip', '.tar'].map(
    (end) => [end, 'application/octet-stream'] as const,
  ),
]);

export function logRoutes(view: SiteView, logFolder: string): Hono {
  async function serve(context: Context): Promise<Response> {
    const { tenant = '', uuid = '', path = '' } = context.req.param();
    requireTenant(view, tenant);

    const root = await realpath(logFolder).catch(() => undefined);
    const found = root && /^\w[\w.-]*$/.test(uuid) && (await openInside(join(root, uuid), path));
    if (!found) throw new HTTPException(404, { message: 'This node has no such log.' });

    context.header('Content-Security-Policy', "default-src 'none'; sandbox allow-downloads");
    if (found.stats.isFile()) return sendFile(context, found, path);
    return listFolder(context, found).finally(() => found.handle.close());
  }

  const logs = '/tenant/:tenant/build/:uuid/logs';
  const routes = new Hono();
  routes.on('GET', [logs, `${logs}/`, `${logs}/:path{.+}`], serve);
  return routes;
}

/** Sends the file as long as it is now. A reader follows a growing one with `Range: bytes=<length>-`. */
async function sendFile(context: Context, { handle, stats }: Confined, path: string): Promise<Response> {
  const range = rangeOf(context.req.header('Range'), stats.size);
  const { start, end } = range ?? { start: 0, end: stats.size - 1 };
  const length = Math.max(0, end - start + 1);
  const status = !range ? 200 : length > 0 ? 206 : 416;

  context.header('Content-Type', MEDIA_TYPES.get(extname(path).toLowerCase()) ?? 'text/plain; charset=utf-8');
  context.header('Content-Length', String(length));
  context.header('Accept-Ranges', 'bytes');
  if (range) context.header('Content-Range', `bytes ${length > 0 ? `${start}-${end}` : '*'}/${stats.size}`);

  if (length === 0 || context.req.method === 'HEAD') {
    await handle.close();
    return context.body(null, status);
  }

  // A reader that has gone, even before the first byte, must not leave the file open.
  const stream = handle.createReadStream({ start, end, signal: context.req.raw.signal });
  return context.body(Readable.toWeb(stream) as ReadableStream, status);
}

/** A header that is not one simple range is ignored, as HTTP allows. */
function rangeOf(header: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];

  if (from) return { start: Number(from), end: Math.min(to ? Number(to) : size, size - 1) };
  if (to) return { start: Math.max(0, size - Number(to)), end: size - 1 };
  return undefined;
}

async function listFolder(context: Context, folder: Confined): Promise<Response> {
  // The links are relative, so that they work behind a proxy too.
  const last = new URL(context.req.url).pathname.split('/').at(-1);
  if (last) return context.redirect(`./${last}/`);

  const names: string[] = [];
  for await (const entry of await opendir(folder.path)) {
    if (names.push(entry.name + (entry.isDirectory() ? '/' : '')) > MAX_LISTED) break;
  }

  const link = (name: string) =>
    html`<li><a href="./${name.split('/').map(encodeURIComponent).join('/')}">${name}</a></li>`;

  return context.html(
    html`<!doctype html>
      <html lang="en">
        <meta name="color-scheme" content="light dark" />
        <title>Logs</title>
        <ul>
          ${names.slice(0, MAX_LISTED).sort().map(link)}
        </ul>
        ${names.length > MAX_LISTED && html`<p>Only ${MAX_LISTED} entries are listed.</p>`}
      </html>`,
  );
}
