/** The files that builds leave. Jobs write them, so they are served only as text, pictures or downloads. */
import { extname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, Hono } from 'hono';
import { html } from 'hono/html';
import { HTTPException } from 'hono/http-exception';
import { z } from 'zod';
import { MAX_LOG_PIECE_BYTES, type LogReader } from '../../model/logs.ts';
import type { SiteView } from '../../model/status.ts';
import { requireTenant } from '../status-cache.ts';
import { folderReader, isBuildId, MAX_LISTED } from './log-files.ts';
import { queryOf } from './query.ts';

const TEXT = 'text/plain; charset=utf-8';
const MEDIA_TYPES = new Map([
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.gif', 'image/gif'],
  ...['.gz', '.tgz', '.xz', '.bz2', '.zst', '.zip', '.tar'].map(
    (end) => [end, 'application/octet-stream'] as const,
  ),
]);

/** A request for output that is not there yet is held for so long. */
const CONSOLE_WAIT_MS = 20_000;
const CONSOLE_CHECK_MS = 100;

const consoleQuery = z.object({
  from: z
    .string()
    .regex(/^\d{1,15}$/, 'give the number of bytes that you have read')
    .transform(Number)
    .default(0),
});

interface Range {
  readonly start: number;
  readonly end: number;
}

/** `executors` reaches the logs of all the site's executors. Without it, only this node's folder is served. */
export function logRoutes(view: SiteView, logFolder: string, executors?: LogReader): Hono {
  const here = folderReader(logFolder, () => false);
  const nearest: LogReader = async (query) => (await here(query)) ?? executors?.(query);

  function buildOf(context: Context): string {
    const { tenant = '', uuid = '' } = context.req.param();
    requireTenant(view, tenant);
    if (!isBuildId(uuid)) throw notFound();

    context.header('Content-Security-Policy', "default-src 'none'; sandbox allow-downloads");
    return uuid;
  }

  async function serve(context: Context): Promise<Response> {
    const file = { build: buildOf(context), path: context.req.param('path') ?? '' };
    const found = await nearest({ ...file, start: 0, length: 0 });

    if (found?.kind === 'folder') return listFolder(context, found.names);
    if (found?.kind !== 'file') throw notFound();
    return sendFile(context, file.path, found.size, (range) => streamOf(nearest, file, range));
  }

  /** Only its executor knows whether a build is running, so that is asked first. */
  async function serveConsole(context: Context): Promise<Response> {
    const start = queryOf(context, consoleQuery).from;
    const query = { build: buildOf(context), path: 'job-output.txt', start, length: MAX_LOG_PIECE_BYTES };
    const deadline = performance.now() + CONSOLE_WAIT_MS;

    while (true) {
      const piece = (await executors?.(query)) ?? (await here(query));
      if (!piece || piece.kind === 'folder' || (piece.kind === 'missing' && !piece.isRunning))
        throw notFound();

      const { bytes, size } = piece.kind === 'file' ? piece : { bytes: new Uint8Array(), size: 0 };
      const hasMore = piece.isRunning || start + bytes.length < size;
      if (bytes.length > 0 || !hasMore || performance.now() > deadline || context.req.raw.signal.aborted) {
        return context.body(new Uint8Array(bytes), 200, {
          'Content-Type': TEXT,
          'Sluice-More': String(hasMore),
        });
      }
      await sleep(CONSOLE_CHECK_MS, undefined, { ref: false });
    }
  }

  const logs = '/tenant/:tenant/build/:uuid/logs';
  const routes = new Hono();
  routes.on('GET', [logs, `${logs}/`, `${logs}/:path{.+}`], serve);
  routes.get('/tenant/:tenant/build/:uuid/console', serveConsole);
  return routes;
}

function notFound(): HTTPException {
  return new HTTPException(404, {
    message: 'There is no such log. It may have been removed for its age, or its executor may be down.',
  });
}

/** Sends the file as long as it is now. A reader follows a growing one with `Range: bytes=<length>-`. */
function sendFile(
  context: Context,
  path: string,
  size: number,
  open: (range: Range) => ReadableStream,
): Response {
  const range = rangeOf(context.req.header('Range'), size);
  const { start, end } = range ?? { start: 0, end: size - 1 };
  const length = Math.max(0, end - start + 1);
  const status = !range ? 200 : length > 0 ? 206 : 416;

  context.header('Content-Type', MEDIA_TYPES.get(extname(path).toLowerCase()) ?? TEXT);
  context.header('Content-Length', String(length));
  context.header('Accept-Ranges', 'bytes');
  if (range) context.header('Content-Range', `bytes ${length > 0 ? `${start}-${end}` : '*'}/${size}`);

  if (length === 0 || context.req.method === 'HEAD') return context.body(null, status);
  return context.body(open({ start, end }), status);
}

/** Reads a piece whenever the client has taken the one before, and keeps nothing open in between. */
function streamOf(read: LogReader, file: { build: string; path: string }, range: Range): ReadableStream {
  let { start } = range;

  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      const piece = await read({ ...file, start, length: range.end - start + 1 });
      if (piece?.kind !== 'file' || piece.bytes.length === 0) throw new Error('The log went away.');

      controller.enqueue(piece.bytes);
      start += piece.bytes.length;
      if (start > range.end) controller.close();
    },
  });
}

/** A header that is not one simple range is ignored, as HTTP allows. */
function rangeOf(header: string | undefined, size: number): Range | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(header ?? '') ?? [];

  if (from) return { start: Number(from), end: Math.min(to ? Number(to) : size, size - 1) };
  if (to) return { start: Math.max(0, size - Number(to)), end: size - 1 };
  return undefined;
}

function listFolder(context: Context, names: readonly string[]): Response | Promise<Response> {
  // The links are relative, so that they work behind a proxy too.
  const last = new URL(context.req.url).pathname.split('/').at(-1);
  if (last) return context.redirect(`./${last}/`);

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
