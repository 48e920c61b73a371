/** Makes snapshots, and finds how the configuration of commits differs from them. */
import { isDeepStrictEqual } from 'node:util';

import { configBranchesOf, includesBranch, isDynamicBranch } from '../../../config/tenant/branches.ts';
import type { ProjectSettings } from '../../../config/tenant/settings.ts';
import { BRANCH_SETTINGS, projectKey, type BranchId, type ProjectId } from '../../../model/change.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { FutureBranch } from '../../../model/speculation.ts';
import type { Blobs } from '../../../runtime/worker.ts';
import { Memo } from '../../caches.ts';
import type { BranchEdit } from '../planning/layouts.ts';
import { listConfigFiles, readConfigFiles } from './config-files.ts';
import { forEachProject, readProject, type Forges } from './read-projects.ts';
import {
  fingerprintIn,
  SNAPSHOT_VERSION,
  type KeptVersion,
  type LayoutSnapshot,
  type Override,
  type ProjectSnapshot,
  type StoredFile,
  type StoredTenant,
} from './snapshot.ts';

const MAX_SNAPSHOTS = 128;
const MAX_FINGERPRINTS = 20_000;

export interface LiveForges extends Forges {
  tip(project: ProjectSettings, branch: string): Promise<string | undefined>;
}

interface IndexedTenant extends StoredTenant {
  readonly indexOf: ReadonlyMap<string, number>;
}

/** One project of a snapshot. */
export interface IndexedProject {
  readonly index: number;
  readonly settings: ProjectSettings;
  readonly snapshot: ProjectSnapshot;
}

export interface OpenSnapshot {
  readonly id: string;
  readonly snapshot: LayoutSnapshot;
  readonly tenant: StoredTenant;
  member(project: ProjectId): IndexedProject | undefined;
}

/** Finds the earlier items that an edited branch keeps. That takes parsing, which is done on the planner's thread. */
export type FindKept = (edit: BranchEdit) => Promise<KeptVersion[]>;

export class Snapshots {
  readonly #forges: LiveForges;
  readonly #blobs: Blobs;
  readonly #findKept: FindKept;
  readonly #snapshots = new Memo<LayoutSnapshot>(MAX_SNAPSHOTS);
  readonly #tenants = new Memo<IndexedTenant>(MAX_SNAPSHOTS);
  readonly #fingerprints = new Memo<string>(MAX_FINGERPRINTS);

  constructor(forges: LiveForges, blobs: Blobs, findKept: FindKept) {
    this.#forges = forges;
    this.#blobs = blobs;
    this.#findKept = findKept;
  }

  /** Reads every project, and resolves to the snapshot's id. What cannot be read stays as `current` has it. */
  async create(stored: StoredTenant, current?: OpenSnapshot): Promise<string> {
    const tenant = await this.#blobs.put(stored);

    const projects = await forEachProject([...stored.settings.projects.entries()], ([index, settings]) => {
      const earlier = current?.member(settings);
      const previous = earlier && readsAlike(earlier.settings, settings) ? earlier.snapshot : undefined;
      return this.#read(tenant, { index, settings }, previous);
    });
    return this.#store({ version: SNAPSHOT_VERSION, tenant, projects });
  }

  /** Reads some branches again. The id stays the same if nothing has changed. */
  async refresh(id: string, branches: readonly BranchId[]): Promise<string> {
    const open = await this.open(id);
    const seen = new Set<number>();
    const changed = new Map<number, ProjectSnapshot>();

    await forEachProject(branches, async ({ branch, ...project }) => {
      const member = open.member(project);
      if (!member || seen.has(member.index) || (await this.#isUnchanged(member, branch))) return;
      // Another branch of the project may have got here during that wait.
      if (seen.has(member.index)) return;

      seen.add(member.index);
      const fresh = await this.#read(open.snapshot.tenant, member, member.snapshot);
      if (!isDeepStrictEqual(fresh, member.snapshot)) changed.set(member.index, fresh);
    });
    if (changed.size === 0) return id;

    const projects = open.snapshot.projects.map((project, index) => changed.get(index) ?? project);
    return this.#store({ ...open.snapshot, projects });
  }

  async withLostJobs(id: string, lostJobs: readonly string[]): Promise<string> {
    const { lostJobs: known = [], ...snapshot } = (await this.open(id)).snapshot;
    if (isDeepStrictEqual(known, lostJobs)) return id;
    return this.#store({ ...snapshot, ...(lostJobs.length > 0 && { lostJobs }) });
  }

  async open(id: string): Promise<OpenSnapshot> {
    const snapshot = await this.#snapshots.get(id, () => this.#blobs.get(id));
    if (snapshot.version > SNAPSHOT_VERSION) {
      throw new UserError('A newer release of Sluice stored this layout. Run that release on this node too.');
    }
    const readTenant = async () => indexed(await this.#blobs.get(snapshot.tenant));
    const tenant = await this.#tenants.get(snapshot.tenant, readTenant);

    return {
      id,
      snapshot,
      tenant,
      member(project) {
        const index = tenant.indexOf.get(projectKey(project)) ?? -1;
        const [settings, state] = [tenant.settings.projects[index], snapshot.projects[index]];
        return settings && state && { index, settings, snapshot: state };
      },
    };
  }

  /** Returns an override for each of the branches whose configuration is loaded and differs from the snapshot's. */
  async overrides(open: OpenSnapshot, future: readonly FutureBranch[]): Promise<Override[]> {
    const overrides: Override[] = [];

    for (const entry of future) {
      const { branch, commit } = entry;
      const member = open.member(entry);
      if (!member || !holdsConfiguration(member, branch)) continue;

      const fingerprint = await this.#fingerprintAt(member.settings, commit);
      if (fingerprint !== fingerprintIn(member.snapshot, branch)) {
        overrides.push({ project: member.index, branch, commit, fingerprint });
      }
    }
    return overrides;
  }

  async filesAt(project: ProjectSettings, commit: string): Promise<StoredFile[]> {
    const repository = await this.#forges.repository(project, [commit]);
    return readConfigFiles(await listConfigFiles(repository, commit, project));
  }

  async #read(
    tenant: string,
    { index, settings }: Omit<IndexedProject, 'snapshot'>,
    previous: ProjectSnapshot | undefined,
  ): Promise<ProjectSnapshot> {
    const fresh = await readProject(this.#forges, this.#blobs, settings, previous);
    if (!previous || fresh.fault !== undefined) return fresh;

    const configs = [];
    for (const now of fresh.configs) {
      const before = previous.configs.find(({ branch }) => branch === now.branch);
      const isEdited = before && before.fingerprint !== now.fingerprint;
      const kept = isEdited ? await this.#findKept({ tenant, project: index, before, now }) : before?.kept;
      configs.push(kept?.length ? { ...now, kept } : now);
    }
    return { ...fresh, configs };
  }

  /**
   * True if a branch's configuration is as the snapshot has it. This runs after every merge, so it reads only one ref
   * and a few folders.
   */
  async #isUnchanged({ settings, snapshot }: IndexedProject, branch: string): Promise<boolean> {
    if (settings.isUnread) return true;
    if (snapshot.fault !== undefined) return false;

    try {
      const tip = await this.#forges.tip(settings, branch);
      if (`refs/heads/${branch}` === BRANCH_SETTINGS) return false;
      if (!includesBranch(settings, branch)) return true;
      if (snapshot.branches.includes(branch) !== (tip !== undefined)) return false;
      if (!isLoaded(settings, snapshot, branch) || tip === undefined) return true;
      return (await this.#fingerprintAt(settings, tip)) === fingerprintIn(snapshot, branch);
    } catch {
      // Reading the whole project meets the fault again, and reports it.
      return false;
    }
  }

  #fingerprintAt(project: ProjectSettings, commit: string): Promise<string> {
    // A commit is the same in every repository, but tenants differ in where they look.
    return this.#fingerprints.get(commit + JSON.stringify(project.extraPaths ?? []), async () => {
      const repository = await this.#forges.repository(project, [commit]);
      return (await listConfigFiles(repository, commit, project)).fingerprint;
    });
  }

  async #store(snapshot: LayoutSnapshot): Promise<string> {
    const id = await this.#blobs.put(snapshot);
    await this.#snapshots.get(id, () => Promise.resolve(snapshot));
    return id;
  }
}

function indexed(tenant: StoredTenant): IndexedTenant {
  const indexOf = new Map(tenant.settings.projects.map((project, index) => [projectKey(project), index]));
  return { ...tenant, indexOf };
}

/** True if a reading under the old settings is valid under the new. It is not if the project's trust has changed. */
function readsAlike(before: ProjectSettings, now: ProjectSettings): boolean {
  const relevant = ({ trusted, kinds, loadBranch, extraPaths, isUnread }: ProjectSettings) => {
    return [trusted, kinds.length > 0, loadBranch, extraPaths, isUnread];
  };
  return isDeepStrictEqual(relevant(before), relevant(now));
}

function holdsConfiguration({ settings, snapshot }: IndexedProject, branch: string): boolean {
  if (settings.kinds.length === 0) return false;
  return isDynamicBranch(settings, branch) || isLoaded(settings, snapshot, branch);
}

function isLoaded(settings: ProjectSettings, snapshot: ProjectSnapshot, branch: string): boolean {
  return configBranchesOf(settings, snapshot.branches, snapshot.defaultBranch).includes(branch);
}
