/** Parses the ways in which an operator names a change or a ref on the command line. */
import { InvalidArgumentError } from 'commander';
import type { ChangeSelector, RefSelector } from '../../model/command.ts';
import { UsageError } from '../program.ts';

/** Accepts `PROJECT#NAME`, or with `--project` a name, a number, or Zuul's `NUMBER,PATCHSET`. */
export function changeSelector(text: string, project: string | undefined): ChangeSelector {
  const split = project === undefined ? text.indexOf('#') : -1;
  const owner = project ?? text.slice(0, Math.max(0, split));
  const name = text.slice(split + 1).replace(`${owner}#`, '');
  if (owner === '' || name === '') {
    throw new UsageError(
      `"${text}" names no change. Write PROJECT#NAME or PROJECT#NUMBER, such as org/app#fix-login.`,
    );
  }

  const [, number, patchset] = /^(\d+),(\d+)$/.exec(name) ?? [];
  return number
    ? { project: owner, change: number, patchset: Number(patchset) }
    : { project: owner, change: name };
}

/** A name that is not a whole ref is a branch. */
export function refSelector(ref: string, project: string | undefined): RefSelector {
  if (project === undefined) throw new UsageError('--ref needs --project.');
  return { project, ref: ref.startsWith('refs/') ? ref : `refs/heads/${ref}` };
}

export function commitId(text: string): string {
  if (/^[0-9a-f]{40}$/.test(text)) return text;
  throw new InvalidArgumentError('It must be a whole commit id, as "git rev-parse" prints it.');
}
