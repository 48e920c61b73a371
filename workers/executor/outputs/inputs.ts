/** Fetches the outputs of the jobs that a build depends on, and unpacks each into `$SLUICE_INPUTS/<job>`. */
import { createHash } from 'node:crypto';
import { mkdir, open, opendir, readlink, realpath, rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { buffer } from 'node:stream/consumers';

import { MAX_LOG_PIECE_BYTES } from '../../../model/builds/logs.ts';
import { folderNameOf, OUTPUTS_FILE, type JobInput } from '../../../model/builds/outputs.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import { unpack } from '../archives/tar.ts';
import { runTool } from '../archives/tool.ts';
import type { BuildFeature } from '../steps/feature.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { assertRoom } from '../workspace/room.ts';

const MAX_NAMED = 5;

export async function openInputs(
  build: StartingBuild,
  cancel: AbortSignal,
): Promise<BuildFeature | undefined> {
  const { request, workspace, output } = build;
  const inputs = new Map(request.inherited?.outputs?.map((input) => [folderNameOf(input.job), input]));
  if (inputs.size === 0) return undefined;

  const scratch = join(workspace.root, 'unpacking');
  await mkdir(scratch);

  for (const [name, input] of inputs) {
    const [archive, folder] = [join(scratch, OUTPUTS_FILE), join(workspace.inputs, name)];
    await fetchArchive(build, input, archive, cancel);
    await unpackReadable(build, archive, folder, cancel).catch((error: unknown) => {
      // `tar` does not always say that it was short of space.
      assertRoom([scratch]);
      throw new Error(`The outputs of ${input.job} cannot be unpacked: ${messageOf(error)}`, {
        cause: error,
      });
    });
    await rm(archive);

    const removed = await removeStrays(folder);
    output.note(`The outputs of ${input.job} are in $SLUICE_INPUTS/${name}.`);
    if (removed.length > 0) {
      const names = removed.slice(0, MAX_NAMED).join(', ') + (removed.length > MAX_NAMED ? ' and more' : '');
      output.note(
        `These are left out, since they are no files, or are links that lead out of that folder: ${names}.`,
      );
    }
  }
  return { environment: { SLUICE_INPUTS: workspace.inputs }, readOnly: [workspace.inputs] };
}

/** The error is of no known kind, so the build is tried again for a while: the other executor may be restarting. */
async function fetchArchive(
  build: StartingBuild,
  input: JobInput,
  path: string,
  cancel: AbortSignal,
): Promise<void> {
  const query = { tenant: build.request.context.tenant, build: input.build, path: OUTPUTS_FILE };
  const hash = createHash('sha256');
  const file = await open(path, 'w');

  try {
    for (let start = 0; start < input.bytes;) {
      cancel.throwIfAborted();
      const length = Math.min(MAX_LOG_PIECE_BYTES, input.bytes - start);
      const piece = await build.readLogs?.({ ...query, start, length }).catch((error: unknown) => {
        throw new Error(`The outputs of ${input.job} cannot be fetched: ${messageOf(error)}`, {
          cause: error,
        });
      });
      if (piece?.kind !== 'file' || piece.bytes.length === 0) throw gone(input, 'are not to be found');

      await file.writeFile(piece.bytes);
      hash.update(piece.bytes);
      start += piece.bytes.length;
    }
  } finally {
    await file.close();
  }
  if (hash.digest('hex') !== input.sha256) throw gone(input, 'have been damaged');
}

function gone({ job, build }: JobInput, what: string): Error {
  return new Error(
    `The outputs of ${job} ${what}. The executor that ran the build ${build} keeps them with its logs, ` +
      'and may be down or have removed them. Start it, or test the change again.',
  );
}

/** The files are made readable, since the job that made them may have taken that right from their owner. */
async function unpackReadable(
  build: StartingBuild,
  archive: string,
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  await unpack(build, archive, folder, signal);
  await buffer(
    runTool(build, { command: ['chmod', '-R', 'u+rwX,ug-s', '.'], folder, mayWrite: true, signal }),
  );
}

/** A link that leads out could make a later step, which may have secrets, publish a file of its own. */
async function removeStrays(top: string): Promise<string[]> {
  const strays: string[] = [];

  for (const folders = [top]; folders.length > 0;) {
    const folder = folders.pop() ?? top;
    for await (const entry of await opendir(folder)) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      else if (!entry.isFile() && !(entry.isSymbolicLink() && (await staysWithin(top, path))))
        strays.push(path);
    }
  }
  for (const path of strays) await rm(path);
  return strays.map((path) => relative(top, path));
}

async function staysWithin(top: string, link: string): Promise<boolean> {
  // An absolute link may pass through /proc, which leads elsewhere for each process.
  if ((await readlink(link)).startsWith('/')) return false;
  return `${await realpath(link).catch(() => '')}/`.startsWith(`${top}/`);
}
