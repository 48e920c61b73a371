/** Reads one file of a project. The result depends on its bytes alone, so branches and tenants share it. */
import { warning, type Finding, type ItemName } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml, type Document } from '../yaml/document.ts';
import { entryOf, isList, isMapping, type Path, type Value } from '../yaml/values.ts';
import type { Vocabulary } from './driver-entries.ts';
import { entriesOf, type Entry } from './entries.ts';
import { readJob, type JobDefinition } from './job.ts';
import { ITEM_KINDS, type ItemKind } from './kinds.ts';
import { nodesetSchema, type Nodeset } from './nodeset.ts';
import { warnOfPatterns } from './patterns.ts';
import { readPipeline, type PipelineDefinition } from './pipeline.ts';
import { readStanza, type Stanza } from './project.ts';
import {
  LAUNCHER_SCHEMAS,
  pragmaSchema,
  queueSchema,
  secretSchema,
  semaphoreSchema,
  type Pragma,
  type Queue,
  type Secret,
  type Semaphore,
} from './simple.ts';

/** An item of which a tenant has one for each name. */
export interface Named<Settings> {
  readonly name: string;
  readonly at: Path;
  readonly settings: Settings;
}

export interface Definitions {
  readonly pipeline: PipelineDefinition;
  readonly job: JobDefinition;
  readonly project: Stanza;
  readonly 'project-template': Stanza;
  readonly nodeset: Named<Nodeset>;
  readonly secret: Named<Secret>;
  readonly semaphore: Named<Semaphore>;
  readonly queue: Named<Queue>;
}

export interface ConfigFile {
  readonly document: Document;
  /** All its pragmas in one. They hold for the whole file, wherever they stand. */
  readonly pragma: Pragma;
  /** The items that are valid. */
  readonly items: { readonly [Kind in keyof Definitions]: Definitions[Kind][] };
  /** One with a kind counts only where a tenant loads that kind. */
  readonly findings: (Finding & { readonly kind?: ItemKind })[];
}

export function readConfigFile(bytes: Uint8Array, vocabulary: Vocabulary): ConfigFile {
  const reading = readYaml(bytes);
  const file: ConfigFile = { document: reading.document, pragma: {}, items: noItems(), findings: [] };

  for (const entry of entriesOf(reading, [...ITEM_KINDS, 'pragma'], file.findings)) {
    const found = [...entry.flaws];
    if (found.length === 0) addItem(file, entry, vocabulary, found);

    const kind = entry.kind === 'pragma' ? undefined : entry.kind;
    const name = entryOf(entry.value, 'name');
    const job = kind === 'job' && typeof name === 'string' ? name : undefined;
    const item = found.length > 0 ? nameOf(entry) : undefined;
    for (const finding of found) file.findings.push({ ...finding, kind, job, item });
  }
  return file;
}

/** A slip of indentation can put the items that follow inside this one. Then it does not stand for one item. */
function nameOf({ kind, value, flaws }: Entry<string>): ItemName | undefined {
  if (flaws.length > 0 || Object.values(value).some(holdsItem)) return undefined;

  const name = entryOf(value, 'name');
  return { kind, name: typeof name === 'string' ? name : undefined };
}

function holdsItem(value: Value): boolean {
  if (isMapping(value)) return Object.values(value).some(holdsItem);

  const isItem = (element: Value) => ITEM_KINDS.some((kind) => isMapping(entryOf(element, kind) ?? null));
  return isList(value) && value.some((element) => isItem(element) || holdsItem(element));
}

export function noItems(): Record<keyof Definitions, never[]> {
  return {
    pipeline: [],
    job: [],
    project: [],
    'project-template': [],
    nodeset: [],
    secret: [],
    semaphore: [],
    queue: [],
  };
}

export function addItem(
  { items, pragma }: ConfigFile,
  { kind, value, at }: Entry<ItemKind | 'pragma'>,
  vocabulary: Vocabulary,
  findings: Finding[],
): void {
  const named = <Settings extends { name: string }>(settings: Settings | undefined) =>
    settings && { name: settings.name, at, settings };

  switch (kind) {
    case 'job':
      return add(items.job, readJob(value, at, findings));
    case 'project':
    case 'project-template':
      return add(items[kind], readStanza(kind, value, at, findings));
    case 'pipeline':
      return add(items.pipeline, readPipeline(value, at, vocabulary, findings));
    case 'nodeset':
      return add(items.nodeset, named(validate(nodesetSchema, value, at, findings)));
    case 'secret':
      return add(items.secret, named(validate(secretSchema, value, at, findings)));
    case 'semaphore':
      return add(items.semaphore, named(validate(semaphoreSchema, value, at, findings)));
    case 'queue':
      return add(items.queue, named(validate(queueSchema, value, at, findings)));
    case 'pragma': {
      const settings = validate(pragmaSchema, value, at, findings);
      warnOfPatterns(settings?.['implied-branches'], [...at, 'implied-branches'], findings);
      Object.assign(pragma, settings);
      return;
    }
    default: {
      const item = validate<{ name: string }>(LAUNCHER_SCHEMAS[kind], value, at, findings);
      if (item)
        findings.push(warning(at, `The ${kind} "${item.name}" has no effect: only Zuul's launcher uses it.`));
    }
  }
}

function add<Item>(list: Item[], item: Item | undefined): void {
  if (item) list.push(item);
}
