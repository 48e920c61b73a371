/**
 * Hidden files in a home folder, such as `.ssh/config` and `.gitconfig`, can name commands to run. So before a trusted
 * step gets a secret or a path of its own, those files are restored to how they were before any untrusted step.
 */
import { execFile } from 'node:child_process';
import { lstatSync } from 'node:fs';
import { mkdir, readdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

import type { JobStep } from '../steps/find-steps.ts';
import type { Workspace } from './workspace.ts';

export class HomeGuard {
  readonly #home: string;
  readonly #store: string;
  #isTainted = false;
  #round = 0;

  constructor({ root, work }: Workspace) {
    this.#home = work;
    this.#store = join(root, 'home');
  }

  /** Call this before each step. Leftover processes are killed before a restore, or they could put their files back. */
  async before(step: JobStep, isGuarded: boolean, endProcesses: () => Promise<void>): Promise<void> {
    if (this.#isTainted && isGuarded) {
      await endProcesses();
      await this.#restore(step.playbook.preservedHomePaths ?? []);
      this.#isTainted = false;
    } else if (!this.#isTainted && !step.playbook.trusted) {
      await this.#save();
      this.#isTainted = true;
    }
  }

  async #save(): Promise<void> {
    const clean = join(this.#store, `clean-${++this.#round}`);
    const paths = (await hiddenNamesIn(this.#home)).map((name) => join(this.#home, name));

    await mkdir(clean, { recursive: true });
    if (paths.length > 0) await promisify(execFile)('cp', ['-RPp', '--', ...paths, clean]);
  }

  async #restore(preserved: readonly string[]): Promise<void> {
    const clean = join(this.#store, `clean-${this.#round}`);
    const tainted = join(this.#store, `tainted-${this.#round}`);
    await moveHidden(this.#home, tainted);

    for (const path of preserved.filter((path) => path.startsWith('.') && isPlainFile(tainted, path))) {
      await mkdir(dirname(join(clean, path)), { recursive: true });
      await rename(join(tainted, path), join(clean, path));
    }
    await moveHidden(clean, this.#home);
  }
}

async function hiddenNamesIn(folder: string): Promise<string[]> {
  return (await readdir(folder)).filter((name) => name.startsWith('.'));
}

async function moveHidden(from: string, to: string): Promise<void> {
  await mkdir(to, { recursive: true });
  for (const name of await hiddenNamesIn(from)) await rename(join(from, name), join(to, name));
}

/** True if the path is a regular file, and none of the folders on the way to it is a link. */
function isPlainFile(folder: string, path: string): boolean {
  const parts = path.split('/');

  return parts.every((part, index) => {
    const stats = lstatSync(join(folder, ...parts.slice(0, index + 1)), { throwIfNoEntry: false });
    return part !== '..' && (index === parts.length - 1 ? stats?.isFile() : stats?.isDirectory());
  });
}
