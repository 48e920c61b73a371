/** Builds layouts from snapshots. A file is parsed once, and a branch checked once, however many layouts hold it. */
import { setImmediate as yieldToOthers } from 'node:timers/promises';

import type { Vocabulary } from '../../../config/items/driver-entries.ts';
import { readConfigFile, type ConfigFile } from '../../../config/items/file.ts';
import { loadBranchConfig, type BranchFile } from '../../../config/layout/branch-config.ts';
import { buildLayout } from '../../../config/layout/build.ts';
import { itemsLostToErrors, withKeptItems } from '../../../config/layout/kept-items.ts';
import type { BranchConfig, Layout, ProjectContents, TenantContext } from '../../../config/layout/layout.ts';
import { tenantContextOf } from '../../../config/layout/tenant.ts';
import type { ProjectSettings } from '../../../config/tenant/settings.ts';
import { buildV2Layout } from '../../../config/v2/layout.ts';
import { Memo, WeakCache } from '../../caches.ts';
import type {
  BranchSnapshot,
  ConfigVersion,
  KeptVersion,
  LayoutSnapshot,
  Override,
  StoredFile,
  StoredTenant,
} from '../snapshots/snapshot.ts';

/** Items in flight may still name the layouts before the newest. */
const MAX_LAYOUTS_OF_A_TENANT = 3;
const MAX_SPECULATIVE_LAYOUTS = 32;

export interface LayoutStore {
  snapshot(id: string): Promise<LayoutSnapshot>;
  tenant(id: string): Promise<StoredTenant>;
  files(id: string): Promise<StoredFile[]>;
  filesAt(project: ProjectSettings, commit: string): Promise<StoredFile[]>;
}

export interface LayoutRef {
  readonly tenant: string;
  readonly id: string;
  readonly overrides: readonly Override[];
}

/** Describes a branch whose configuration has changed. */
export interface BranchEdit {
  /** The id of a `StoredTenant`, and the index of the project in it. */
  readonly tenant: string;
  readonly project: number;
  readonly before: BranchSnapshot;
  readonly now: BranchSnapshot;
}

export function keyOf({ id, overrides }: LayoutRef): string {
  const parts = overrides.map(({ project, branch, fingerprint }) => `${project} ${branch} ${fingerprint}`);
  return [id, ...parts.sort()].join('\n');
}

export class Layouts {
  readonly #store: LayoutStore;
  readonly #vocabulary: Vocabulary;
  readonly #byTenant = new Map<string, Memo<Layout>>();
  readonly #speculative = new Memo<Layout>(MAX_SPECULATIVE_LAYOUTS);
  readonly #tenants = new WeakCache<TenantContext>();
  readonly #files = new WeakCache<ConfigFile>();
  readonly #branches = new WeakMap<TenantContext, WeakCache<BranchConfig>>();

  constructor(store: LayoutStore, vocabulary: Vocabulary) {
    this.#store = store;
    this.#vocabulary = vocabulary;
  }

  get(ref: LayoutRef): Promise<Layout> {
    if (ref.overrides.length > 0) return this.#speculative.get(keyOf(ref), () => this.#speculate(ref));

    const layouts = this.#byTenant.get(ref.tenant) ?? new Memo<Layout>(MAX_LAYOUTS_OF_A_TENANT);
    this.#byTenant.set(ref.tenant, layouts);
    return layouts.get(ref.id, () => this.#build(ref.id));
  }

  /** Finds the items that errors in a branch's new version would drop, and the earlier versions to keep them from. */
  async keptAfter({ tenant: id, project: index, before, now }: BranchEdit): Promise<KeptVersion[]> {
    const tenant = await this.#openTenant(id);
    const project = projectAt(tenant, index);
    const earlier = await this.#restore(tenant, project, before);
    const lost = itemsLostToErrors(earlier, await this.#restore(tenant, project, now));

    const { fingerprint, files, kept: older = [] } = before;
    const newlyLost = lost.filter((key) => !older.some(({ keys }) => keys.includes(key)));
    return [
      ...older.map((version) => ({ ...version, keys: version.keys.filter((key) => lost.includes(key)) })),
      { fingerprint, files, keys: newlyLost },
    ].filter(({ keys }) => keys.length > 0);
  }

  async #build(id: string): Promise<Layout> {
    const snapshot = await this.#store.snapshot(id);
    const tenant = await this.#openTenant(snapshot.tenant);
    const contents = new Map<ProjectSettings, ProjectContents>();

    for (const [index, state] of snapshot.projects.entries()) {
      const project = projectAt(tenant, index);
      const configs = new Map<string, BranchConfig>();

      for (const config of state.configs)
        configs.set(config.branch, await this.#restore(tenant, project, config));
      contents.set(project, { ...state, configs });
    }

    const { v2 } = tenant.settings;
    return v2 ? buildV2Layout(tenant, v2, contents, this.#vocabulary) : buildLayout(tenant, contents);
  }

  async #speculate(ref: LayoutRef): Promise<Layout> {
    const { tenant, contents: base } = await this.get({ ...ref, overrides: [] });
    const contents = new Map(base);

    for (const { project: index, branch, commit, fingerprint } of ref.overrides) {
      const project = projectAt(tenant, index);
      const config = await this.#branch(tenant, project, branch, fingerprint, () =>
        this.#store.filesAt(project, commit),
      );
      const state = contents.get(project);
      if (!state) continue;

      const from = state.configs.get(branch);
      const kept = from ? [{ from, keys: itemsLostToErrors(from, config) }] : [];
      contents.set(project, withConfig(state, branch, withKeptItems(config, kept)));
    }
    return buildLayout(tenant, contents);
  }

  /** Builds a branch's configuration from its snapshot, with the items that it keeps from earlier versions. */
  async #restore(
    tenant: TenantContext,
    project: ProjectSettings,
    snapshot: BranchSnapshot,
  ): Promise<BranchConfig> {
    const load = ({ fingerprint, files }: ConfigVersion) =>
      this.#branch(tenant, project, snapshot.branch, fingerprint, () => this.#store.files(files));

    const kept = [];
    for (const version of snapshot.kept ?? []) kept.push({ from: await load(version), keys: version.keys });
    return withKeptItems(await load(snapshot), kept);
  }

  async #openTenant(id: string): Promise<TenantContext> {
    const known = this.#tenants.get(id);
    if (known) return known;

    const { settings } = await this.#store.tenant(id);
    return this.#tenants.get(id) ?? this.#tenants.keep(id, tenantContextOf(settings, this.#vocabulary));
  }

  async #branch(
    tenant: TenantContext,
    project: ProjectSettings,
    branch: string,
    fingerprint: string,
    read: () => Promise<StoredFile[]>,
  ): Promise<BranchConfig> {
    const branches = this.#branches.get(tenant) ?? new WeakCache<BranchConfig>();
    this.#branches.set(tenant, branches);

    const key = JSON.stringify([project.canonicalName, branch, fingerprint]);
    const known = branches.get(key);
    if (known) return known;
    return branches.keep(key, loadBranchConfig(tenant, project, branch, await this.#parse(await read())));
  }

  async #parse(stored: readonly StoredFile[]): Promise<BranchFile[]> {
    const files: BranchFile[] = [];

    for (const entry of stored) {
      if ('fault' in entry) {
        files.push(entry);
        continue;
      }

      let file = this.#files.get(entry.id);
      if (!file) {
        file = this.#files.keep(entry.id, readConfigFile(entry.bytes, this.#vocabulary));
        // Yielding between files lets the thread freeze the changes of other tenants meanwhile.
        await yieldToOthers();
      }
      files.push({ path: entry.path, file });
    }
    return files;
  }
}

export function projectAt({ settings }: TenantContext, index: number): ProjectSettings {
  const project = settings.projects[index];
  if (!project) throw new Error(`The tenant ${settings.name} has no project at index ${index}.`);
  return project;
}

/** Branches keep their order of loading. A dynamic one is not among them, and comes last. */
function withConfig(state: ProjectContents, branch: string, config: BranchConfig): ProjectContents {
  const all = new Map(state.configs).set(branch, config);
  const configs = new Map<string, BranchConfig>();

  for (const name of [...state.branches, ...all.keys()]) {
    const found = all.get(name);
    if (found) configs.set(name, found);
  }
  return { ...state, configs };
}
