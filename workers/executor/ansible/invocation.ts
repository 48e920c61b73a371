/** Runs `ansible-playbook` once. */
import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { z } from 'zod';

import { parseJson, type JsonObject } from '../../../model/values/json.ts';
import type { ProcessEnd } from '../processes/build-processes.ts';
import { launch, type CommandSpec } from '../steps/launcher.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import { withVariables } from '../steps/step-files.ts';
import { readJobFile } from '../workspace/job-files.ts';
import { writeConfig, writeJson, type RunConfig } from './config.ts';
import { PLUGINS } from './install.ts';

const MAX_RECORD_BYTES = 16 * 2 ** 20;

/** Our callback plugin writes this summary. It is validated because the playbook could have written anything there. */
const summarySchema = z.object({ unreachable: z.array(z.string()), failure: z.string().nullable() });

export interface Invocation extends RunConfig, Omit<CommandSpec, 'command' | 'cwd' | 'env'> {
  readonly playbook: string;
  readonly extraVariables: JsonObject;
  /** A job's playbook has these two, as a script does. The executor's own plays have neither. */
  readonly variables?: Readonly<Record<string, string>>;
  readonly exportFile?: string;
}

export interface PlaybookOutcome extends z.output<typeof summarySchema> {
  readonly ending: ProcessEnd;
  /** Returns a file that the run wrote for the executor, if the file exists and is within the limit. */
  read(name: string): string | undefined;
}

export async function runPlaybook(build: RunningBuild, run: Invocation): Promise<PlaybookOutcome> {
  const { workspace } = build;
  const { install, folder, playbook, variables = {}, exportFile } = run;
  const out = join(folder, 'out');
  const sockets = build.newFolder('memory');
  mkdirSync(out);
  const extraFile = writeJson(folder, 'extra', run.extraVariables);

  const ending = await launch(build, {
    ...run,
    command: withVariables(
      [install.python, install.program, playbook, '-e', `@${extraFile}`],
      folder,
      variables,
    ),
    cwd: dirname(playbook),
    inWholeLines: true,
    env: { ...writeConfig(workspace, run, out, sockets), ...(exportFile && { SLUICE_ENV: exportFile }) },
    readOnly: [...install.folders, PLUGINS, workspace.ansibleLibrary, workspace.inventoryFile],
    writable: [out, sockets, workspace.ansibleFacts, ...(exportFile ? [dirname(exportFile)] : [])],
  });

  const read = (name: string) => {
    const file = readJobFile(join(out, name), MAX_RECORD_BYTES);
    return 'text' in file && file.text !== '' ? file.text : undefined;
  };
  const summary = summarySchema.safeParse(parseJson(read('summary.json'))).data;
  return { ending, read, ...(summary ?? { unreachable: [], failure: null }) };
}
