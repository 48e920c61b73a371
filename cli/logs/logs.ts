import { once } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import { MAX_LOG_PIECE_BYTES } from '../../model/builds/logs.ts';
import { addressOf, download, findNode, type ApiOptions } from '../api/client.ts';
import { tenantPath } from '../api/tenants.ts';
import { findBuild } from './find.ts';

const LOG_URL = /^(https?:\/\/.+)\/api\/tenant\/([^/]+)\/build\/([\w-]+)\//;

/** Matches all control characters but tabs, line ends and colours. A job could take over a terminal with them. */
// eslint-disable-next-line no-control-regex
const CONTROLS = /\x1b(?!\[[\d;]*m)|[\x00-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f-\x9f]/g;

export interface LogsOptions extends ApiOptions {
  readonly follow?: boolean;
  readonly tenant?: string;
}

export async function logs(build: string, job: string | undefined, options: LogsOptions): Promise<void> {
  const { follow = false } = options;
  const [, url, tenant, uuid] = LOG_URL.exec(build) ?? [];
  const own = await findNode(url === undefined ? options : { url: options.url });
  const node = url === undefined || options.url !== undefined ? own : addressOf(url);

  const named = tenant && uuid ? { tenant: decodeURIComponent(tenant), uuid } : undefined;
  const address = named ?? (await findBuild(node, build, job, options));
  await print(node, `${tenantPath(address.tenant)}/build/${address.uuid}/console`, follow);
}

async function print(node: string, path: string, follow: boolean): Promise<void> {
  const { stdout } = process;
  const decoder = new StringDecoder();

  for (let from = 0; stdout.writable;) {
    const { bytes, headers } = await download(node, `${path}?from=${from}`);
    from += bytes.length;

    const shown = stdout.isTTY ? decoder.write(bytes).replace(CONTROLS, '') : bytes;
    // A reader that has closed the pipe ends the loop.
    if (!stdout.write(shown)) await once(stdout, 'drain').catch(() => undefined);

    const hasCaughtUp = bytes.length < MAX_LOG_PIECE_BYTES;
    if (headers.get('Sluice-More') !== 'true' || (hasCaughtUp && !follow)) return;
  }
}
