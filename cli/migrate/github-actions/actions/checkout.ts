import { Unsupported } from '../notes.ts';
import { isOn, type Action } from './action.ts';

const CHANGE_ITSELF =
  /^\$\{\{\s*github\.(sha|ref|head_ref|event\.pull_request\.head\.(sha|ref|repo\.full_name))\s*\}\}$/;

/** Sluice has checked the project out before a job starts, with all its history and no credentials. */
export const checkout: Action = {
  inputs: 'repository ref path submodules lfs fetch-depth fetch-tags persist-credentials show-progress'.split(
    ' ',
  ),

  translate(use) {
    const { inputs, wishes, notes } = use;
    const { repository = '', ref = '', path = '.' } = inputs;

    if (!/^(\$\{\{\s*github\.repository\s*\}\})?$/.test(repository) && !CHANGE_ITSELF.test(repository))
      throw new Unsupported(`Add ${repository} to "required-projects", and find it under $SLUICE_SRC.`);
    if (!['', '.', './'].includes(path))
      throw new Unsupported(
        `The script starts in the checkout, not beside ${path}. Adjust the steps' paths.`,
      );
    if (ref !== '' && !CHANGE_ITSELF.test(ref))
      throw new Unsupported(
        `Sluice checks out what is under test, not ${ref}. Use "git checkout" in the script.`,
      );
    if (ref.includes('head'))
      notes.add(['with', 'ref'], 'The job gets the change merged into its branch, not the change alone.');

    if (isOn(use, 'submodules')) wishes.project.submodules = true;
    if (isOn(use, 'lfs')) wishes.project.lfs = true;
    return [];
  },
};
