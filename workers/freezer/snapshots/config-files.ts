/** Finds and reads the configuration files of a commit. */
import { createHash } from 'node:crypto';

import { configPathsOf, IGNORE_MARKER, isFolder } from '../../../config/tenant/paths.ts';
import type { ProjectSettings } from '../../../config/tenant/settings.ts';
import { MAX_FILE_BYTES, TOO_LARGE } from '../../../config/yaml/document.ts';
import { ObjectTooLargeError } from '../../../git/objects/object.ts';
import type { TreeEntry } from '../../../git/objects/tree.ts';
import type { Repository } from '../../../git/repository.ts';
import { NO_CONFIGURATION, type StoredFile } from './snapshot.ts';

/** These limits apply to one branch. Files of every kind count as entries, and so do folders. */
export const MAX_ENTRIES = 10_000;
export const MAX_BRANCH_BYTES = 16 * 2 ** 20;

const EMPTY_FILE = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391';

type Listed = { readonly path: string } & ({ readonly id: string } | { readonly fault: string });

export interface ConfigListing {
  readonly repository: Repository;
  /** The files are listed in the order in which they are loaded. */
  readonly files: readonly Listed[];
  readonly fingerprint: string;
}

export async function listConfigFiles(
  repository: Repository,
  commit: string,
  project: ProjectSettings,
): Promise<ConfigListing> {
  const byPath = new Map<string, Listed>();

  for (const path of configPathsOf(project)) {
    const entry = await repository.entry(commit, path);
    if (!entry) continue;

    const found =
      isFolder(path) && entry.type === 'folder' ? await walk(repository, path, entry) : listed(path, entry);
    for (const file of found) byPath.set(file.path, file);
  }

  const files = [...byPath.values()];
  if (files.length === 0) return { repository, files, fingerprint: NO_CONFIGURATION };

  const fingerprint = createHash('sha256').update(JSON.stringify(files)).digest('base64url');
  return { repository, files, fingerprint };
}

function listed(path: string, { type, id }: TreeEntry): Listed[] {
  if (type === 'symlink')
    return [{ path, fault: 'This is a symbolic link, which is not followed. Put a copy here.' }];
  return type === 'file' && !isFolder(path) && id !== EMPTY_FILE ? [{ path, id }] : [];
}

async function walk(repository: Repository, top: string, { id }: TreeEntry): Promise<Listed[]> {
  const files: Listed[] = [];
  const folders = [{ path: top, id }];
  let seen = 0;

  for (const folder of folders) {
    const tree = await repository.tree(folder.id);
    if (tree.find(IGNORE_MARKER)) continue;

    seen += tree.size;
    if (seen > MAX_ENTRIES) {
      const remedy = `Put a ${IGNORE_MARKER} file in each folder that holds no configuration.`;
      return [{ path: top, fault: `This folder holds more than ${MAX_ENTRIES} entries. ${remedy}` }];
    }

    for (const entry of tree.entries()) {
      const path = folder.path + entry.name;
      if (entry.type === 'folder') folders.push({ path: `${path}/`, id: entry.id });
      else if (path.endsWith('.yaml')) files.push(...listed(path, entry));
    }
  }
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

export async function readConfigFiles({ repository, files }: ConfigListing): Promise<StoredFile[]> {
  const stored: StoredFile[] = [];
  let totalBytes = 0;

  for (const listing of files) {
    const file = 'fault' in listing ? listing : await readFile(repository, listing.path, listing.id);
    totalBytes += 'bytes' in file ? file.bytes.length : 0;

    if (totalBytes > MAX_BRANCH_BYTES) {
      const cause = `A branch may hold ${MAX_BRANCH_BYTES / 2 ** 20} MiB of configuration.`;
      return [...stored, { path: file.path, fault: `${cause} This file and those after it are not read.` }];
    }
    stored.push(file);
  }
  return stored;
}

async function readFile(repository: Repository, path: string, id: string): Promise<StoredFile> {
  try {
    // The bytes are copied, because sending a view to another thread sends all the memory behind it.
    return { path, id, bytes: new Uint8Array(await repository.blob(id, MAX_FILE_BYTES)) };
  } catch (error) {
    if (error instanceof ObjectTooLargeError) return { path, fault: TOO_LARGE };
    throw error;
  }
}
