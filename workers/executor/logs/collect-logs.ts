import { constants } from 'node:fs';
import { chmod, copyFile, lstat, mkdir, opendir } from 'node:fs/promises';
import { dirname, join } from 'node:path';

import type { Limits } from '../limits.ts';
import { JSON_OUTPUT_FILE, OUTPUT_FILE } from './job-output.ts';

const MAX_NAMED = 10;

export interface CollectedLogs {
  readonly bytes: number;
  /** Tells the user what was not kept and why. It is absent if everything was kept. */
  readonly complaint?: string;
}

/** Copies the regular files of a finished job's `SLUICE_LOGS`, the upper folders first, up to the limits. */
export async function collectLogs(
  from: string,
  to: string,
  limits: Limits,
  hasPlaybooks: boolean,
): Promise<CollectedLogs> {
  // The executor writes these files in both folders, so they are not copied.
  const copies = hasPlaybooks ? [OUTPUT_FILE, JSON_OUTPUT_FILE] : [];
  const skipped: string[] = [];
  const folders = [''];
  let entries = 0;
  let bytes = 0;

  async function keep(name: string): Promise<void> {
    const stats = await lstat(join(from, name));

    if (copies.includes(name)) bytes += name === OUTPUT_FILE ? 0 : (await lstat(join(to, name))).size;
    else if (stats.isDirectory()) folders.push(name);
    else if (!stats.isFile() || name === OUTPUT_FILE || bytes + stats.size > limits.buildLogBytes)
      skipped.push(name);
    else {
      await mkdir(dirname(join(to, name)), { recursive: true });
      await copyFile(join(from, name), join(to, name), constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
      await chmod(join(to, name), 0o644);
      bytes += stats.size;
    }
  }

  async function keepFolder(folder: string): Promise<void> {
    for await (const entry of await opendir(join(from, folder))) {
      const name = join(folder, entry.name);
      if (++entries > limits.buildLogFiles) return void skipped.push(`${name} and all after it`);
      await keep(name).catch(() => skipped.push(name));
    }
  }

  // The job may have put a link in the folder's place.
  if (!(await lstat(from).catch(() => undefined))?.isDirectory()) return { bytes };

  for (const folder of folders) {
    if (entries <= limits.buildLogFiles) await keepFolder(folder).catch(() => skipped.push(folder));
  }
  return skipped.length === 0 ? { bytes } : { bytes, complaint: describeSkipped(skipped, limits) };
}

function describeSkipped(skipped: readonly string[], { buildLogBytes, buildLogFiles }: Limits): string {
  const more = skipped.length > MAX_NAMED ? `, and ${skipped.length - MAX_NAMED} more` : '';
  return (
    `Not kept from $SLUICE_LOGS: ${skipped.slice(0, MAX_NAMED).join(', ')}${more}. ` +
    `A build keeps readable regular files other than ${OUTPUT_FILE}, ` +
    `up to ${buildLogFiles} files and folders and ${buildLogBytes} bytes.`
  );
}
