import { faultInJobPath, MAX_CACHES, MAX_PATHS } from '../../../../config/items/setup/schema.ts';
import { asSetting, variable } from '../expressions/text.ts';
import { unlessUnsupported } from '../notes.ts';
import { linesOf, type Action, type Use } from './action.ts';

/** A job passes without its cache, so nothing here makes it fail. */
export const cache: Action = {
  inputs: ['path', 'key', 'restore-keys'],

  translate(use) {
    const { path = '', key = '' } = use.inputs;
    const keyFiles = [...key.matchAll(/hashFiles\(((?:\s*'[^']*'\s*,?)+)\)/gi)].flatMap(([, list = '']) =>
      [...list.matchAll(/'([^']*)'/g)].map(([, pattern = '']) => pattern),
    );
    if (keyFiles.length === 0)
      use.notes.add(
        ['with', 'key'],
        'Only files make the key of a cache. Name in "key-files" those that it depends on.',
      );

    addCache(use, linesOf(path), keyFiles);
    return [];
  },
};

export function addCache(use: Use, written: readonly string[], writtenKeys: readonly string[]): void {
  const paths = usablePaths(use, written, true);
  const keyFiles = usablePaths(use, writtenKeys, false);
  const { caches } = use.wishes;
  if (paths.length === 0 || caches.some((other) => String(other.paths) === String(paths))) return;

  if (caches.length === MAX_CACHES)
    return use.notes.add([], `A job has at most ${MAX_CACHES} caches. Join some.`);
  caches.push({ paths, ...(keyFiles.length > 0 && { 'key-files': keyFiles }) });
}

function usablePaths({ scope, notes }: Use, written: readonly string[], isCached: boolean): string[] {
  const translate = (one: string, index: number) => {
    const text = scope.text(one).replace(`${variable('GITHUB_WORKSPACE')}/`, '');
    const path = text.replace(/^\/home\/runner\//, '~/');
    const isPattern = path.startsWith('!') || (isCached && /[*?]/.test(path));

    const isUsable = !isPattern && index < MAX_PATHS && !faultInJobPath(asSetting(path), isCached);
    return isUsable ? asSetting(path) : undefined;
  };

  return written.flatMap((one, index) => {
    const path = unlessUnsupported(() => translate(one, index));
    if (path === undefined)
      notes.add(
        ['with'],
        `The cache goes without ${one}. Name a plain path in the checkout, or one under ~/.`,
      );
    return path ?? [];
  });
}
