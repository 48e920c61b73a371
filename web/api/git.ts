/** git's HTTP protocol, for reading alone. Gearman's workers fetch `ZUUL_REF` from here. */
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { Hono, type Context } from 'hono';
import { bodyLimit } from 'hono/body-limit';

import { bearerOf, type Guard } from '../auth/guard.ts';
import type { OfferedRefs } from '../site.ts';

const SERVICE = 'git-upload-pack';
const GREETING = `001e# service=${SERVICE}\n0000`;
const MAX_REQUEST_BYTES = 4 * 2 ** 20;

/** Each upload runs a git process. Requests beyond this number wait. */
const MAX_UPLOADS = 32;

export function gitRoutes(offeredRefs: OfferedRefs, guard: Guard): Hono {
  const routes = new Hono();
  const underWay = new Set<Promise<unknown>>();

  async function upload(context: Context, request?: Uint8Array): Promise<Response> {
    const caller = await guard.callerWith(bearerOf(context.req.header('Authorization')));
    const [project = '', tenants] = [context.req.param('project'), await caller.tenantsWith('read')];

    while (underWay.size >= MAX_UPLOADS) await Promise.race(underWay);
    const started = (async () =>
      (await offeredRefs(project, tenants, request)) ??
      offeredRefs(project.replace(/\.git$/, ''), tenants, request))();
    const ended = started
      .then((output) => output && new Promise((resolve) => output.once('close', resolve)))
      .catch(() => undefined);
    underWay.add(ended);
    void ended.then(() => underWay.delete(ended));

    const output = await started;
    if (!output)
      return context.text('No build has tested this project lately, or its tenant is private.\n', 404);

    // The git process must end when the client leaves, even if its output was never read.
    const { signal } = context.req.raw;
    if (signal.aborted) output.destroy();
    signal.addEventListener('abort', () => output.destroy());

    if (!request) output.unshift(GREETING);
    const type = `application/x-${SERVICE}-${request ? 'result' : 'advertisement'}`;
    return context.body(Readable.toWeb(output) as ReadableStream, 200, { 'Content-Type': type });
  }

  routes.get('/:project{.+}/info/refs', async (context) =>
    context.req.query('service') === SERVICE && context.req.method === 'GET'
      ? upload(context)
      : context.text("These repositories can only be fetched, by git's smart protocol.\n", 403),
  );

  routes.post(`/:project{.+}/${SERVICE}`, bodyLimit({ maxSize: MAX_REQUEST_BYTES }), async (context) => {
    const body = Buffer.from(await context.req.arrayBuffer());
    const isPacked = /gzip/.test(context.req.header('Content-Encoding') ?? '');
    const request = isPacked
      ? await promisify(gunzip)(body, { maxOutputLength: MAX_REQUEST_BYTES }).catch(() => undefined)
      : body;
    return request
      ? upload(context, request)
      : context.text('The request is not gzip, or is too large.\n', 400);
  });
  return routes;
}
