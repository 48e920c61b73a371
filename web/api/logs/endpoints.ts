/** Serves the logs of builds. Jobs write these files, so they go out only as plain text, images or downloads. */
import { extname } from 'node:path';
import { html } from 'hono/html';
import { z } from 'zod';
import type { LogQuery, LogReader } from '../../../model/builds/logs.ts';
import { notFound } from '../../http-errors.ts';
import { readEndpoint, type Call, type Endpoint, type HttpContext } from '../endpoint.ts';
import { wholeNumber } from '../query.ts';
import type { WebServices } from '../services.ts';
import { readConsole } from './console.ts';
import { folderReader, isBuildId, MAX_LISTED } from './folder-reader.ts';

const TEXT = 'text/plain; charset=utf-8';
const ARCHIVES = ['.gz', '.tgz', '.xz', '.bz2', '.zst', '.zip', '.tar'];
const MEDIA_TYPES = new Map([
  ['.png', 'image/png'],
  ['.jpg', 'image/jpeg'],
  ['.jpeg', 'image/jpeg'],
  ['.gif', 'image/gif'],
  ...ARCHIVES.map((extension) => [extension, 'application/octet-stream'] as const),
]);

const NO_LOG =
  'There is no such log. It may have been removed for its age, or its executor may be down. ' +
  'If another CI has run the job, that has the log.';

type LogFile = Omit<LogQuery, 'start' | 'length'>;

interface Range {
  readonly start: number;
  readonly end: number;
}

export function logEndpoints(services: WebServices): Endpoint[] {
  const readLocal = folderReader(services.logFolder, () => false);
  const readAnywhere: LogReader = async (query) => (await readLocal(query)) ?? services.executorLogs?.(query);

  async function serve(call: Call): Promise<Response> {
    const { context } = call;
    const file = { ...buildOf(call), path: call.param('path') };
    const found = await readAnywhere({ ...file, start: 0, length: 0 });

    if (found?.kind === 'folder') return listFolder(context, found.names);
    if (found?.kind !== 'file') throw notFound(NO_LOG);
    return sendFile(context, readAnywhere, file, found.size);
  }

  const summary = "A file or folder of a build's logs. A file can be asked for by range.";

  return [
    ...['build/:uuid/logs', 'build/:uuid/logs/:path{.+}'].map((path) =>
      readEndpoint(path, { summary, answer: '*/*', handle: serve }),
    ),
    readEndpoint('build/:uuid/console', {
      answer: 'text/plain',
      summary:
        "The next piece of a build's output, once there is one. The header Sluice-More says whether to ask again.",
      query: z.object({ from: wholeNumber().default(0).describe('How many bytes have been read.') }),
      async handle(call) {
        const { context, query } = call;
        const position = { ...buildOf(call), start: query.from };
        const piece = await readConsole(services, position, context.req.raw.signal);
        if (!piece) throw notFound(NO_LOG);

        const headers = { 'Content-Type': TEXT, 'Sluice-More': String(piece.hasMore) };
        return context.body(new Uint8Array(piece.bytes), 200, headers);
      },
    }),
  ];
}

/** Names the requested build, and sets the headers that keep its files from running as part of this site. */
function buildOf({ context, tenant, param }: Call): Pick<LogQuery, 'tenant' | 'build'> {
  if (!isBuildId(param('uuid'))) throw notFound(NO_LOG);

  context.header('Content-Security-Policy', "default-src 'none'; sandbox allow-downloads");
  context.header('Cross-Origin-Resource-Policy', 'same-origin');
  return { tenant, build: param('uuid') };
}

/** Sends the file at its current length. A client follows a growing file with `Range: bytes=<length>-`. */
function sendFile(context: HttpContext, read: LogReader, file: LogFile, size: number): Response {
  const range = rangeOf(context.req.header('Range'), size);
  const { start, end } = range ?? { start: 0, end: size - 1 };
  const length = Math.max(0, end - start + 1);
  const status = !range ? 200 : length > 0 ? 206 : 416;

  context.header('Content-Type', MEDIA_TYPES.get(extname(file.path).toLowerCase()) ?? TEXT);
  context.header('Content-Length', String(length));
  context.header('Accept-Ranges', 'bytes');
  if (range) context.header('Content-Range', `bytes ${length > 0 ? `${start}-${end}` : '*'}/${size}`);

  if (length === 0 || context.req.method === 'HEAD') return context.body(null, status);
  return context.body(streamOf(read, file, { start, end }), status);
}

/** Reads each piece only when the client has taken the previous one, and keeps no file open in between. */
function streamOf(read: LogReader, file: LogFile, range: Range): ReadableStream {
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

function listFolder(context: HttpContext, names: readonly string[]): Response | Promise<Response> {
  if (context.req.header('Accept') === 'application/json')
    return context.json(names.slice(0, MAX_LISTED).sort());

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
