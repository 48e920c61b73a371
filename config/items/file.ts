/** Reads one file of a project. The result depends only on the file's bytes, so branches and tenants share it. */
import type { z } from 'zod';

import { warning, type Finding, type ItemName } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml, type YamlDocument } from '../yaml/document.ts';
import { entryOf, isList, isMapping, type Path, type YamlValue } from '../yaml/values.ts';
import type { Vocabulary } from './driver-entries.ts';
import { rawItemsOf, type RawItem } from './entries.ts';
import { readJob, type JobDefinition } from './job.ts';
import { CORE_KINDS, ITEM_KINDS, type ItemKind } from './kinds.ts';
import { nodesetSchema, type NodesetConfig } from './nodeset.ts';
import { warnOfPatterns } from './patterns.ts';
import { readPipeline, type PipelineDefinition } from './pipeline.ts';
import { readStanza, type Stanza } from './project.ts';
import * as simple from './simple.ts';

/** A tenant has only one item of such a kind for each name. */
export interface NamedItem<Settings> {
  readonly name: string;
  readonly at: Path;
  readonly settings: Settings;
}

export interface ItemTypes {
  readonly pipeline: PipelineDefinition;
  readonly job: JobDefinition;
  readonly project: Stanza;
  readonly 'project-template': Stanza;
  readonly nodeset: NamedItem<NodesetConfig>;
  readonly secret: NamedItem<z.output<typeof simple.secretSchema>>;
  readonly semaphore: NamedItem<z.output<typeof simple.semaphoreSchema>>;
  readonly queue: NamedItem<z.output<typeof simple.queueSchema>>;
}

export interface ConfigFile {
  readonly document: YamlDocument;
  /** All the file's pragmas, merged. They apply to the whole file, wherever they stand. */
  readonly pragma: z.output<typeof simple.pragmaSchema>;
  /** Only the valid items are here. */
  readonly items: { readonly [Kind in keyof ItemTypes]: ItemTypes[Kind][] };
  /** A finding that has a `kind` counts only in tenants that load that kind of item from this project. */
  readonly findings: (Finding & { readonly kind?: ItemKind })[];
}

export function readConfigFile(bytes: Uint8Array, vocabulary: Vocabulary): ConfigFile {
  const reading = readYaml(bytes);
  const file: ConfigFile = { document: reading.document, pragma: {}, items: emptyItems(), findings: [] };

  for (const entry of rawItemsOf(reading, [...ITEM_KINDS, 'pragma'], file.findings)) {
    const found = [...entry.yamlErrors];
    if (found.length === 0) addItem(file, entry, vocabulary, found);

    const kind = entry.kind === 'pragma' ? undefined : entry.kind;
    const name = entryOf(entry.value, 'name');
    const job = kind === 'job' && typeof name === 'string' ? name : undefined;
    const item = found.length > 0 ? droppedItemName(entry) : undefined;
    for (const finding of found) file.findings.push({ ...finding, kind, job, item });
  }
  return file;
}

/**
 * Names the item that an error has dropped. Wrong indentation can nest the following items inside this one, and
 * then no name is returned, because more than one item is lost.
 */
function droppedItemName({ kind, value, yamlErrors }: RawItem<string>): ItemName | undefined {
  if (yamlErrors.length > 0 || Object.values(value).some(holdsItem)) return undefined;

  const name = entryOf(value, 'name');
  return { kind, name: typeof name === 'string' ? name : undefined };
}

function holdsItem(value: YamlValue): boolean {
  if (isMapping(value)) return Object.values(value).some(holdsItem);

  const isItem = (element: YamlValue) => ITEM_KINDS.some((kind) => isMapping(entryOf(element, kind) ?? null));
  return isList(value) && value.some((element) => isItem(element) || holdsItem(element));
}

export function emptyItems(): Record<keyof ItemTypes, never[]> {
  return Object.fromEntries(CORE_KINDS.map((kind) => [kind, []])) as Record<keyof ItemTypes, never[]>;
}

export function addItem(
  { items, pragma }: ConfigFile,
  { kind, value, at }: RawItem<ItemKind | 'pragma'>,
  vocabulary: Vocabulary,
  findings: Finding[],
): void {
  const named = <Settings extends { name: string }>(schema: z.ZodType<Settings>) => {
    const settings = validate(schema, value, at, findings);
    return settings && { name: settings.name, at, settings };
  };

  switch (kind) {
    case 'job':
      return add(items.job, readJob(value, at, findings));
    case 'project':
    case 'project-template':
      return add(items[kind], readStanza(kind, value, at, findings));
    case 'pipeline':
      return add(items.pipeline, readPipeline(value, at, vocabulary, findings));
    case 'nodeset':
      return add(items.nodeset, named(nodesetSchema));
    case 'secret':
      return add(items.secret, named(simple.secretSchema));
    case 'semaphore':
      return add(items.semaphore, named(simple.semaphoreSchema));
    case 'queue':
      return add(items.queue, named(simple.queueSchema));
    case 'pragma': {
      const settings = validate(simple.pragmaSchema, value, at, findings);
      warnOfPatterns(settings?.['implied-branches'], [...at, 'implied-branches'], findings);
      Object.assign(pragma, settings);
      return;
    }
    default: {
      const item = named<{ name: string }>(simple.LAUNCHER_SCHEMAS[kind]);
      if (item)
        findings.push(warning(at, `The ${kind} "${item.name}" has no effect: only Zuul's launcher uses it.`));
    }
  }
}

function add<Item>(list: Item[], item: Item | undefined): void {
  if (item) list.push(item);
}
