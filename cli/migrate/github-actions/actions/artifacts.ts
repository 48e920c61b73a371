/** Artifacts become `outputs`, with the layout that GitHub gives them. */
import { variable } from '../expressions/text.ts';
import { Unsupported } from '../notes.ts';
import { ARTIFACTS, ARTIFACTS_FOLDER, DOWNLOAD, UPLOAD } from '../script/functions.ts';
import { pathWord, word } from '../script/shell.ts';
import { isOn, linesOf, type Action } from './action.ts';

export const uploadArtifact: Action = {
  inputs: ['name', 'path', 'if-no-files-found', 'compression-level', 'include-hidden-files'],

  translate(use) {
    const { inputs, scope, notes, wishes, outlivesFailure, hasDownloads } = use;
    const written = linesOf(scope.text(inputs.path ?? ''));
    const paths = written.filter((path) => !path.startsWith('!'));
    if (paths.length === 0) throw new Unsupported('The artifact has no "path". Give one.');
    if (paths.length < written.length)
      notes.add(
        ['with', 'path'],
        'Patterns with ! are left out, so more is kept. Remove those files before this step.',
      );

    // Outputs are kept only if a job passes, and logs always.
    const isForPeople = outlivesFailure && !hasDownloads;
    if (outlivesFailure && hasDownloads)
      notes.add(
        ['if'],
        'The artifact is kept only if the job passes. To see it after a failure, copy it to $SLUICE_LOGS.',
      );

    const home = isForPeople ? variable('SLUICE_LOGS') : `${variable('GITHUB_WORKSPACE')}/${ARTIFACTS}`;
    const folder = `${home}/${scope.text(inputs.name ?? 'artifact')}`;
    const { root, patterns } = splitAtRoot(paths);
    const ifNone = scope.text(inputs['if-no-files-found'] ?? 'warn');
    const skipped = isOn(use, 'include-hidden-files') ? '.git' : '.?*';

    wishes.preamble.add(UPLOAD);
    if (!isForPeople) {
      wishes.preamble.add(ARTIFACTS_FOLDER);
      wishes.hasOutputs = true;
    }
    return [
      [
        'upload_artifact',
        word(folder),
        word(ifNone),
        word(skipped),
        pathWord(root),
        ...patterns.map(word),
      ].join(' '),
    ];
  },
};

/** An artifact's files are stored relative to the deepest folder that all its patterns share. */
function splitAtRoot(paths: readonly string[]): { root: string; patterns: string[] } {
  const workspace = `${variable('GITHUB_WORKSPACE')}/`;
  const all = paths.map((path) =>
    path
      .replace(workspace, '')
      .replace(/^\.\/|\/$/g, '')
      .split('/'),
  );
  const [first = []] = all;

  const end = first.findIndex(
    (part, index) => /[*?[]/.test(part) || all.some((other) => other[index] !== part),
  );
  const shared = end === -1 ? first : first.slice(0, end);
  const rests = all.map((parts) => parts.slice(shared.length));
  if (rests.flat().includes('..') || (shared.length === 0 && all.some(([top]) => top === '' || top === '~')))
    throw new Unsupported('These paths share no folder. Copy the files into one first.');

  const root = shared.length === 0 ? '.' : shared.join('/') || (paths[0]?.startsWith('/') ? '/' : '.');
  return { root, patterns: rests.map((parts) => parts.join('/') || '.') };
}

export const downloadArtifact: Action = {
  inputs: ['name', 'path', 'pattern', 'merge-multiple'],

  translate(use) {
    const { inputs, scope, wishes } = use;
    if (inputs['run-id'] ?? inputs['artifact-ids'])
      throw new Unsupported(
        'A job finds artifacts only by name, from the jobs that it depends on. Name them.',
      );

    const layout = inputs.name || isOn(use, 'merge-multiple') ? 'merged' : 'apart';
    const names = scope.text(inputs.name ?? inputs.pattern ?? '') || '*';
    wishes.preamble.add(DOWNLOAD);
    return [`download_artifact ${word(names)} ${pathWord(scope.text(inputs.path ?? '') || '.')} ${layout}`];
  },
};
