/** Fits a first job and its site file to the machine on which `init` runs. */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { CERTIFICATES, systemMounts } from '../../../workers/executor/sandbox/system.ts';
import type { WrapperName } from '../../../workers/executor/sandbox/wrapper.ts';
import type { Recipe } from '../ecosystems/ecosystem.ts';
import { chooseNetwork } from './network.ts';
import type { Environment } from './programs.ts';
import { findTools } from './tools.ts';
import { chooseVariables, type Variables } from './variables.ts';

export interface MachineFit {
  readonly readOnlyPaths: readonly string[];
  readonly passedVariables: readonly string[];
  /** The folders that the job puts before its `PATH`. */
  readonly bins: readonly string[];
  readonly hasPrivateNetwork: boolean;
  /** What the user is told, a line each. */
  readonly notes: readonly string[];
}

export async function fitToMachine(
  recipes: readonly Recipe[],
  wrapper: WrapperName,
  env: Environment = process.env,
): Promise<MachineFit> {
  const isSandbox = wrapper !== 'nullwrap';
  const home = env.HOME ?? homedir();
  const toolNames = recipes.flatMap(({ tools }) => tools);
  const patterns = recipes.flatMap(({ mirrorVariables }) => mirrorVariables ?? []);

  const variables = chooseVariables(patterns, env);
  const [tools, network] = await Promise.all([
    findTools(toolNames, env),
    isSandbox ? chooseNetwork(variables.servers) : undefined,
  ]);

  const needed = isSandbox ? [...tools.paths, ...variables.paths] : [];
  const refused = needed.filter((path) => !mayShow(path, home));
  const readOnlyPaths = outsideSandbox(needed.filter((path) => mayShow(path, home)));

  return {
    readOnlyPaths,
    passedVariables: variables.passed,
    bins: tools.bins,
    hasPrivateNetwork: network?.isPrivate ?? false,
    notes: [
      ...noteOn(readOnlyPaths, (list) => `For their tools, they may also read ${list}.`),
      ...noteOn(
        refused,
        (list) =>
          `Jobs cannot be shown ${list}. Give the tool a folder of its own, with no colon in its path.`,
      ),
      ...describeVariables(variables),
      ...describeSettingsFiles(recipes, home),
      ...(network ? [network.note] : []),
      ...tools.notes,
    ],
  };
}

/** The home folder holds the user's keys. The site file separates paths with colons, and ends them at a line's end. */
function mayShow(path: string, home: string): boolean {
  const holdsHome = join(home, '/').startsWith(join(path, '/'));
  return !holdsHome && !/[:\n]/.test(path);
}

/** Keeps the paths that a sandbox does not show yet, without those that lie in another. */
function outsideSandbox(paths: readonly string[]): string[] {
  const shown = [...systemMounts().folders, '/bin', '/lib', '/lib64', ...CERTIFICATES];
  const isBelow = (path: string, folders: readonly string[]) =>
    folders.some((folder) => path.startsWith(`${folder}/`));

  return [...new Set(paths)].filter((path) => !shown.includes(path) && !isBelow(path, [...shown, ...paths]));
}

function describeVariables({ passed, withheld }: Variables): string[] {
  return [
    ...noteOn(passed, (list) => `Jobs get ${list} from the environment of "sluice serve" (pass_env).`),
    ...noteOn(
      withheld,
      (list) =>
        `Jobs do not get ${list}, which may hold a password. Add it to pass_env only if any change may read it.`,
    ),
  ];
}

function describeSettingsFiles(recipes: readonly Recipe[], home: string): string[] {
  const present = recipes
    .flatMap(({ settingsFiles }) => settingsFiles)
    .filter((path) => existsSync(path.replace(/^~/, () => home)));

  return noteOn(
    present,
    (list) => `The job does not read ${list}. If you set a mirror there, set it for the job too.`,
  );
}

function noteOn(items: readonly string[], sentence: (list: string) => string): string[] {
  return items.length === 0 ? [] : [sentence(items.join(', '))];
}
