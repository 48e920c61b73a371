/** Builds the one kind of layout from a v2 file, as if a config project held its translation. */
import type { Vocabulary } from '../items/driver-entries.ts';
import { addItem, noItems, type ConfigFile } from '../items/file.ts';
import { readJob, type JobDefinition } from '../items/job.ts';
import { JOB_KINDS } from '../items/kinds.ts';
import { buildLayout } from '../layout/build.ts';
import type { Layout, ProjectContents, Tenant } from '../layout/layout.ts';
import { placeBranch } from '../layout/branch-config.ts';
import { isError, type Finding } from '../problem.ts';
import type { ProjectSettings, V2Source } from '../tenant/settings.ts';
import type { Document } from '../yaml/document.ts';
import type { Mapping } from '../yaml/values.ts';
import type { Item } from './item.ts';
import { readLayout } from './read.ts';
import { translate } from './translate.ts';

/** The file lies in no repository. */
const NOWHERE: ProjectSettings = {
  connection: '',
  project: '',
  canonicalName: '',
  trusted: true,
  kinds: JOB_KINDS,
};

export interface Translation {
  readonly document: Document;
  readonly items: readonly Item[];
  readonly findings: readonly Finding[];
}

export function translationOf(
  v2: V2Source,
  projects: readonly ProjectSettings[],
  vocabulary: Vocabulary,
): Translation {
  const { document, layout, findings } = readLayout(Buffer.from(v2.text));
  const items = layout ? translate(layout, { site: v2, projects, vocabulary }, findings) : [];
  return { document, items, findings };
}

/** `contents` has the projects' branches, and no configuration. */
export function buildV2Layout(
  tenant: Tenant,
  v2: V2Source,
  contents: ReadonlyMap<ProjectSettings, ProjectContents>,
  vocabulary: Vocabulary,
): Layout {
  const file = fileOf(translationOf(v2, tenant.settings.projects, vocabulary), vocabulary);
  const configs = new Map([['', placeBranch(tenant, NOWHERE, '', [{ path: v2.path, file }])]]);
  return buildLayout(
    tenant,
    new Map([[NOWHERE, { defaultBranch: '', branches: [''], configs }], ...contents]),
  );
}

function fileOf({ document, items, findings }: Translation, vocabulary: Vocabulary): ConfigFile {
  const file: ConfigFile = { document, pragma: {}, items: noItems(), findings: [...findings] };
  const alike = new Map<Mapping, JobDefinition | undefined>();
  const found: Finding[] = [];

  for (const { kind, name, settings, at, writtenAt } of items) {
    if (kind !== 'job') {
      addItem(file, { kind, value: { name, ...settings }, at, flaws: [] }, vocabulary, found);
      continue;
    }
    // Thousands of jobs have the same few sets of attributes, and each set is read once.
    if (!alike.has(settings)) alike.set(settings, readJob({ name, ...settings }, at, found));
    const definition = alike.get(settings);
    if (definition) file.items.job.push({ ...definition, name, at, writtenAt });
  }

  // The warnings are of spellings that a v2 file has no other way to write.
  file.findings.push(...found.filter(isError));
  return file;
}
