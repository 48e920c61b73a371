/** Reads what scripts wrote to `SLUICE_RETURN`, and what playbooks gave to `zuul_return`. */
import { rmSync } from 'node:fs';

import { z } from 'zod';

import { OUTPUTS_FILE, type KeptOutputs } from '../../../model/builds/outputs.ts';
import { artifactsOf, mergeDeep, warningsOf } from '../../../model/builds/returned.ts';
import { messageOf, UserError } from '../../../model/faults/errors.ts';
import { isObject, type Json, type JsonObject } from '../../../model/values/json.ts';
import { readJobFile, tooLarge } from '../workspace/job-files.ts';
import type { Workspace } from '../workspace/workspace.ts';
import { keepKeys } from './exact-json.ts';

const MAX_DEPTH = 32;

/** These keys under `zuul` never leave the executor as they are. */
const PRIVATE_KEYS = ['secret_data', 'redactions', 'sealed', 'outputs'];

const artifact = z.looseObject({
  name: z.string(),
  url: z.string(),
  metadata: z.looseObject({}).optional(),
});

const directives = z.looseObject({
  child_jobs: z.array(z.string()).optional(),
  artifacts: z.array(artifact).optional(),
  warnings: z.array(z.string()).optional(),
  pause: z.boolean().optional(),
  retry: z.boolean().optional(),
  log_url: z.url({ protocol: /^https?$/ }).optional(),
  secret_data: z.looseObject({}).optional(),
  redactions: z.array(z.string()).optional(),
});

const schema = z.looseObject({ zuul: directives.optional() });

export type Directives = z.output<typeof directives>;

/** Collects all that a job's steps have returned. Bad data throws a `UserError`, and changes nothing. */
export class ReturnedData {
  readonly #workspace: Workspace;
  readonly #maxBytes: number;
  #ofScripts: JsonObject = {};
  #ofPlaybooks: JsonObject = {};
  #all: JsonObject = {};

  /** This is set once the job's `outputs` have been packed. */
  outputs: KeptOutputs | undefined;

  constructor(workspace: Workspace, maxBytes: number) {
    this.#workspace = workspace;
    this.#maxBytes = maxBytes;
  }

  /** The instructions to Sluice that were returned under the key `zuul`. */
  get directives(): Directives {
    return (this.#all.zuul ?? {}) as Directives;
  }

  /** True if the running playbook has returned `retry: true`, as far as its file can be read now. */
  asksForRetry(): boolean {
    try {
      this.collectPlaybook();
    } catch {
      // The file is read again when the playbook has ended, and any fault is reported then.
    }
    return this.directives.retry === true;
  }

  /** Adds the executor's own warnings to the report. */
  warn(warnings: readonly string[]): void {
    if (warnings.length === 0) return;
    this.#keep(
      'The warnings',
      combine(this.#ofScripts, { zuul: { warnings: [...warnings] } }),
      this.#ofPlaybooks,
    );
  }

  /** Collects what a script wrote, and removes the file, so that each script begins with none. */
  collectScript(): void {
    const { returnFile } = this.#workspace;
    const name = 'The file $SLUICE_RETURN';

    try {
      const data = checked(name, this.#read(name, returnFile));
      this.#keep(name, combine(this.#ofScripts, data), this.#ofPlaybooks);
    } finally {
      rmSync(returnFile, { force: true, recursive: true });
    }
  }

  /** The playbooks' file stays and grows, as in Zuul, where roles read it to learn what earlier playbooks returned. */
  collectPlaybook(): void {
    const name = 'The data of zuul_return';
    const results = this.#read(name, this.#workspace.resultsFile);
    const { data = {}, secret_data: secret = {} } = isObject(results) ? results : {};

    const hidden =
      isObject(secret) && Object.keys(secret).length > 0 ? { zuul: { secret_data: secret } } : {};
    this.#keep(name, this.#ofScripts, checked(name, mergeDeep(checked(name, data), hidden as JsonObject)));
  }

  /** Returns the data as others may see it, with the artifacts' URLs made absolute and the secret data sealed. */
  async published(
    { logUrl, ownLogUrl }: { logUrl: string; ownLogUrl: string },
    seal: (text: string) => Promise<string>,
  ): Promise<JsonObject | undefined> {
    const ofJob = await this.#publishedOfJob(logUrl, seal);
    if (!this.outputs) return ofJob;

    // The archive is among the logs that the executor keeps, wherever the job has sent its own.
    const artifact = { name: 'outputs', url: ownLogUrl + OUTPUTS_FILE, metadata: { type: 'sluice-outputs' } };
    return combine(ofJob ?? {}, { zuul: { outputs: this.outputs, artifacts: [artifact] } });
  }

  async #publishedOfJob(
    logUrl: string,
    seal: (text: string) => Promise<string>,
  ): Promise<JsonObject | undefined> {
    const all = this.#all;
    if (!isObject(all.zuul)) return Object.keys(all).length > 0 ? all : undefined;

    const { artifacts, secret_data: secret } = this.directives;
    const base = logUrl.endsWith('/') ? logUrl : `${logUrl}/`;
    const absolute = (url: string) => (URL.canParse(url) ? url : (URL.parse(url, base)?.href ?? url));

    const zuul = {
      ...keepKeys(all.zuul, (key) => !PRIVATE_KEYS.includes(key)),
      ...(artifacts && {
        artifacts: artifacts.map((artifact) => ({ ...artifact, url: absolute(artifact.url) }) as JsonObject),
      }),
      ...(secret && { sealed: [await seal(JSON.stringify(secret))] }),
    };
    return { ...all, zuul };
  }

  #keep(name: string, ofScripts: JsonObject, ofPlaybooks: JsonObject): void {
    const all = combine(ofScripts, ofPlaybooks);
    if (Buffer.byteLength(JSON.stringify(all)) > this.#maxBytes)
      throw invalid(name, tooLarge(this.#maxBytes));
    [this.#ofScripts, this.#ofPlaybooks, this.#all] = [ofScripts, ofPlaybooks, all];
  }

  #read(name: string, path: string): Json {
    const file = readJobFile(path, this.#maxBytes);
    if ('fault' in file) throw invalid(name, file.fault);

    try {
      return file.text.trim() === '' ? {} : (JSON.parse(file.text) as Json);
    } catch (error) {
      // The parser quotes the text, which may be secret.
      const place = /at position \d+/.exec(messageOf(error))?.[0] ?? 'from its start';
      throw invalid(name, `is not JSON (${place}). Write one JSON object to it`);
    }
  }
}

function checked(name: string, value: Json): JsonObject {
  if (isDeeperThan(MAX_DEPTH, value))
    throw invalid(name, `is nested more than ${MAX_DEPTH} deep. Flatten it`);

  const [issue] = schema.safeParse(value).error?.issues ?? [];
  if (issue)
    throw invalid(name, `has a wrong value at ${issue.path.join('.') || 'the top'}. ${issue.message}`);
  return value as JsonObject;
}

/** Later values win, but artifacts and warnings add up. */
function combine(earlier: JsonObject, later: JsonObject): JsonObject {
  const lists = Object.entries({
    artifacts: [...artifactsOf(earlier), ...artifactsOf(later)],
    warnings: [...warningsOf(earlier), ...warningsOf(later)],
  }).filter(([, list]) => list.length > 0);

  const merged = mergeDeep(earlier, later);
  return lists.length > 0 ? mergeDeep(merged, { zuul: Object.fromEntries(lists) }) : merged;
}

function isDeeperThan(depth: number, value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

function invalid(name: string, fault: string): UserError {
  return new UserError(`${name} ${fault}.`);
}
