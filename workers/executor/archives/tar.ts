/** Packs and unpacks a job's files with `tar`. The names that are packed are relative to the build's home folder. */
import { mkdir, open } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';

import type { StartingBuild } from '../steps/starting-build.ts';
import { runTool } from './tool.ts';

const MAX_FILES = 1_000_000;
const MAX_LISTING_BYTES = 128 * 2 ** 20;

/** Records of 64 KiB take fewer system calls than the default's 10 KiB. */
const BLOCKING = ['-b', '128'];

/**
 * Lists the files, folders and links within these paths, by their exact bytes as Latin-1 text. Devices, pipes and
 * sockets are left out.
 */
export async function listFiles(
  build: StartingBuild,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<string[]> {
  const types = ['(', '-type', 'f', '-o', '-type', 'd', '-o', '-type', 'l', ')'];
  const command = ['find', ...paths.map((path) => `./${path}`), ...types, '-print0'] as const;
  const names: string[] = [];
  let [rest, bytes] = ['', 0];

  for await (const chunk of runTool(build, { command, folder: build.workspace.work, signal })) {
    const parts = (rest + chunk.toString('latin1')).split('\0');
    rest = parts.pop() ?? '';
    for (const part of parts) names.push(part.slice('./'.length));

    bytes += chunk.length;
    if (names.length > MAX_FILES || bytes > MAX_LISTING_BYTES)
      throw new Error('It has too many files. Cache fewer paths.');
  }
  return names;
}

/** Takes names as `listFiles` gives them. */
export function pack(
  build: StartingBuild,
  names: readonly string[],
  signal: AbortSignal,
): AsyncIterable<Buffer> {
  const command = ['tar', '-cf', '-', ...BLOCKING, '--no-recursion', '--null', '-T', '-'] as const;
  const input = Buffer.from(names.map((name) => `./${name}\0`).join(''), 'latin1');
  return runTool(build, { command, folder: build.workspace.work, input, signal });
}

/** The files come to belong to this user, and lose their setuid and setgid bits. */
export async function unpack(
  build: StartingBuild,
  archive: string,
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  const command = ['tar', '-xf', '-', ...BLOCKING, '--no-same-owner', '--no-same-permissions'] as const;
  await mkdir(folder, { recursive: true });

  const file = await open(archive);
  try {
    await buffer(runTool(build, { command, folder, mayWrite: true, input: file.fd, signal }));
  } finally {
    await file.close();
  }
}
