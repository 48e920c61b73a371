/** Reads a job's variables from all their sources except secrets. Their numbers are marked, as by `parseExact`. */
import { readFileSync } from 'node:fs';

import { readYaml } from '../../../config/yaml/document.ts';
import { toJson } from '../../../config/yaml/json.ts';
import { isMapping } from '../../../config/yaml/values.ts';
import { mergeDeep } from '../../../model/builds/returned.ts';
import { codeOf, messageOf, UserError } from '../../../model/faults/errors.ts';
import { Unavailable } from '../../../model/faults/failure.ts';
import type { VariableFile } from '../../../model/job.ts';
import type { JsonObject } from '../../../model/values/json.ts';
import { resolveBranch, type JobSources } from '../workspace/checkouts.ts';
import { preferredBranches } from '../workspace/project-state.ts';
import { isSameProject } from '../workspace/wanted-projects.ts';
import { keepKeys, parseExact } from './exact-json.ts';

/** Only the executor may set these variables. */
const RESERVED = ['zuul', 'nodepool', 'zuul_node', 'unsafe_vars'];

/** The layers of a job's variables. Each overrides those listed before it. */
export interface Variables {
  /** What the jobs that this one depends on have returned. */
  readonly inherited: JsonObject;
  /** This layer has `include-vars`, overridden by the project's `vars`, and those by the job's. */
  readonly job: JsonObject;
  readonly byGroup: JsonObject;
  readonly byHost: JsonObject;
  readonly extra: JsonObject;
  readonly site: JsonObject;
}

export async function readVariables(sources: JobSources, inherited: JsonObject): Promise<Variables> {
  const { job, services } = sources;
  const siteFile = services.settings.variablesFile;
  const layers = [];
  for (const file of job.variableFiles ?? []) layers.push(await readVariableFile(sources, file));

  return {
    inherited: withoutReserved(inherited),
    job: withoutReserved([...layers, parseExact(job.variablesJson)].reduce(mergeDeep)),
    byGroup: parseExact(job.groupVariablesJson),
    byHost: parseExact(job.hostVariablesJson),
    extra: withoutReserved(parseExact(job.extraVariablesJson)),
    site: siteFile === undefined ? {} : withoutReserved(readSiteVariables(siteFile)),
  };
}

export function withoutReserved(variables: JsonObject): JsonObject {
  return keepKeys(variables, (name) => !RESERVED.includes(name));
}

async function readVariableFile(sources: JobSources, file: VariableFile): Promise<JsonObject> {
  const { job, context, projects } = sources;
  const { project, path, trusted } = file;

  const branches = [...preferredBranches(job, context.subject, project), project.defaultBranch];
  const atRef =
    file.usesRef &&
    projects.find((state) => isSameProject(state.project, project) && state.branch === undefined);
  const { repository, commit } = atRef || (await resolveBranch(sources, { project, branches, trusted }));

  const bytes = await repository.file(commit, path);
  const name = `The include-vars file ${path} of ${project.project}`;
  if (bytes) return parseVariables(name, bytes);
  if (!file.required) return {};
  throw new UserError(`${name} does not exist. Add it, or give it "required: false".`);
}

/** The site's file is read for each build, so an edit needs no restart. */
function readSiteVariables(path: string): JsonObject {
  const name = "The executor's variables file";
  try {
    return parseVariables(name, readFileSync(path));
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new Unavailable(
      `${name} cannot be read (${codeOf(error) ?? messageOf(error)}). Correct [executor] variables.`,
    );
  }
}

function parseVariables(name: string, bytes: Uint8Array): JsonObject {
  const reading = readYaml(bytes);
  if ('error' in reading) throw new UserError(`${name} cannot be read. ${reading.error.message}`);

  const value = reading.value ?? {};
  if (!isMapping(value)) throw new UserError(`${name} is not a mapping. Write it as "name: value" lines.`);
  return parseExact(toJson(value));
}
