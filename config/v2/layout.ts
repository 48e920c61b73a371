/** Builds an ordinary layout from a v2 file, as if a config project held the file's translation. */
import type { Vocabulary } from '../items/driver-entries.ts';
import { addItem, emptyItems, type ConfigFile } from '../items/file.ts';
import { readJob, type JobDefinition } from '../items/job.ts';
import { CORE_KINDS } from '../items/kinds.ts';
import { loadBranchConfig } from '../layout/branch-config.ts';
import { buildLayout } from '../layout/build.ts';
import type { Layout, ProjectContents, TenantContext } from '../layout/layout.ts';
import { isError, type Finding } from '../problem.ts';
import type { ProjectSettings, V2Source } from '../tenant/settings.ts';
import type { YamlDocument } from '../yaml/document.ts';
import type { Mapping } from '../yaml/values.ts';
import type { ModernItem } from './item.ts';
import { readV2Layout } from './read.ts';
import { translate } from './translate.ts';

/** The v2 file is in no repository, so this nameless config project stands in for one. */
const NO_PROJECT: ProjectSettings = {
  connection: '',
  project: '',
  canonicalName: '',
  trusted: true,
  kinds: CORE_KINDS,
};

export interface Translation {
  readonly document: YamlDocument;
  readonly items: readonly ModernItem[];
  readonly findings: readonly Finding[];
}

export function translationOf(
  v2: V2Source,
  projects: readonly ProjectSettings[],
  vocabulary: Vocabulary,
): Translation {
  const { document, layout, findings } = readV2Layout(Buffer.from(v2.text));
  const items = layout ? translate(layout, { site: v2, projects, vocabulary }, findings) : [];
  return { document, items, findings };
}

/** `contents` has the projects' branches, and no configuration. */
export function buildV2Layout(
  tenant: TenantContext,
  v2: V2Source,
  contents: ReadonlyMap<ProjectSettings, ProjectContents>,
  vocabulary: Vocabulary,
): Layout {
  const file = fileOf(translationOf(v2, tenant.settings.projects, vocabulary), vocabulary);
  const configs = new Map([['', loadBranchConfig(tenant, NO_PROJECT, '', [{ path: v2.path, file }])]]);
  const own = { defaultBranch: '', branches: [''], configs };
  return buildLayout(tenant, new Map([[NO_PROJECT, own], ...contents]));
}

function fileOf({ document, items, findings }: Translation, vocabulary: Vocabulary): ConfigFile {
  const file: ConfigFile = { document, pragma: {}, items: emptyItems(), findings: [...findings] };
  const definitions = new Map<Mapping, JobDefinition | undefined>();
  const found: Finding[] = [];

  for (const { kind, name, settings, at, writtenAt } of items) {
    if (kind !== 'job') {
      addItem(file, { kind, value: { name, ...settings }, at, yamlErrors: [] }, vocabulary, found);
      continue;
    }
    // Thousands of jobs have the same few sets of attributes, and each set is read once.
    if (!definitions.has(settings)) definitions.set(settings, readJob({ name, ...settings }, at, found));
    const definition = definitions.get(settings);
    if (definition) file.items.job.push({ ...definition, name, at, writtenAt });
  }

  // The warnings are dropped, because they are about spellings that a v2 file cannot avoid.
  file.findings.push(...found.filter(isError));
  return file;
}
