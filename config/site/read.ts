import { createReadStream } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import { decodeText, EncodingError } from '../text.ts';
import { parsePluginList, parseSite, type PluginList, type SiteDrivers } from './parse.ts';
import { located, SiteFileError } from './problem.ts';
import type { Site } from './site.ts';

const MAX_FILE_BYTES = 1024 * 1024;

/**
 * Reads and validates a site file. `loadDrivers` is given the plugins that it lists, and its result joins the site.
 *
 * @throws UserError that names the file, the line, the cause and the remedy.
 */
export async function readSite<Drivers extends SiteDrivers>(
  path: string,
  loadDrivers: (plugins: PluginList) => Promise<Drivers>,
  environment = process.env,
): Promise<Site & Drivers> {
  try {
    const text = decodeText(await readBytes(path));
    const absolute = resolve(path);
    const inputs = { folder: dirname(absolute), environment };
    const drivers = await loadDrivers(parsePluginList(text, inputs));
    const { notices, ...settings } = parseSite(text, { ...inputs, ...drivers });

    const shown = notices.map(({ line, message }) => located(path, line, message));
    return { ...drivers, path: absolute, ...settings, notices: shown };
  } catch (error) {
    if (!(error instanceof SiteFileError || error instanceof EncodingError)) throw error;
    throw new UserError(located(path, error.line, error.message));
  }
}

async function readBytes(path: string): Promise<Buffer> {
  // The file is read as a stream, because a pipe or a device has no size to check first.
  const bytes = await buffer(createReadStream(path, { end: MAX_FILE_BYTES })).catch((error: unknown) => {
    throw new SiteFileError(undefined, whyUnreadable(error));
  });

  if (bytes.length <= MAX_FILE_BYTES) return bytes;
  throw new SiteFileError(undefined, 'This is larger than a site file may be (1 MiB). Is it the right file?');
}

function whyUnreadable(error: unknown): string {
  switch (codeOf(error)) {
    case 'ENOENT':
    case 'ENOTDIR':
      return 'There is no such site file. Check the path, or write a new site with "sluice init DIR".';
    case 'EISDIR':
      return 'This is a folder. Give the site file inside it, such as sluice.conf or zuul.conf.';
    case 'EACCES':
      return 'This user may not read the site file. Change its permissions, or run as its owner.';
    default:
      return `The site file cannot be read: ${messageOf(error)}`;
  }
}
