/** Makes snapshots, and tells how commits differ from them. All of the freezer's reading of git is here. */
import { isDeepStrictEqual } from 'node:util';

import { configBranchesOf, isDynamicBranch } from '../../config/tenant/branches.ts';
import type { ProjectSettings } from '../../config/tenant/settings.ts';
import { projectKey, type BranchId, type ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/errors.ts';
import type { FutureBranch } from '../../model/speculation.ts';
import type { Blobs } from '../../runtime/worker.ts';
import { listConfigFiles, readConfigFiles } from './config-files.ts';
import { Memo } from './memo.ts';
import { isUnchanged, readProject, readProjects, type Forges } from './read-projects.ts';
import {
  fingerprintIn,
  SNAPSHOT_VERSION,
  type Override,
  type ProjectSnapshot,
  type Snapshot,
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
export interface Member {
  readonly index: number;
  readonly settings: ProjectSettings;
  readonly snapshot: ProjectSnapshot;
}

export interface OpenSnapshot {
  readonly snapshot: Snapshot;
  readonly tenant: StoredTenant;
  member(project: ProjectId): Member | undefined;
}

export class Snapshots {
  readonly #forges: LiveForges;
  readonly #blobs: Blobs;
  readonly #snapshots = new Memo<Snapshot>(MAX_SNAPSHOTS);
  readonly #tenants = new Memo<IndexedTenant>(MAX_SNAPSHOTS);
  readonly #fingerprints = new Memo<string>(MAX_FINGERPRINTS);

  constructor(forges: LiveForges, blobs: Blobs) {
    this.#forges = forges;
    this.#blobs = blobs;
  }

  /** Reads every project, and resolves to the snapshot's id. */
  async create(tenant: StoredTenant): Promise<string> {
    const projects = await readProjects(this.#forges, this.#blobs, tenant.settings.projects);
    return this.#store({ version: SNAPSHOT_VERSION, tenant: await this.#blobs.put(tenant), projects });
  }

  /** Reads some branches again. The id stays the same if nothing has changed. */
  async refresh(id: string, branches: readonly BranchId[]): Promise<string> {
    const open = await this.open(id);
    const changed = new Map<number, ProjectSnapshot>();

    for (const { branch, ...project } of branches) {
      const member = open.member(project);
      if (!member || changed.has(member.index) || (await this.#isUnchanged(member, branch))) continue;

      const fresh = await readProject(this.#forges, this.#blobs, member.settings, member.snapshot);
      if (!isDeepStrictEqual(fresh, member.snapshot)) changed.set(member.index, fresh);
    }
    if (changed.size === 0) return id;

    const projects = open.snapshot.projects.map((project, index) => changed.get(index) ?? project);
    return this.#store({ ...open.snapshot, projects });
  }

  async open(id: string): Promise<OpenSnapshot> {
    const snapshot = await this.#snapshots.get(id, () => this.#blobs.get(id));
    if (snapshot.version > SNAPSHOT_VERSION) {
      throw new UserError('A newer release of Sluice stored this layout. Run that release on this node too.');
    }
    const tenant = await this.#tenants.get(snapshot.tenant, async () =>
      indexed(await this.#blobs.get(snapshot.tenant)),
    );

    return {
      snapshot,
      tenant,
      member(project) {
        const index = tenant.indexOf.get(projectKey(project)) ?? -1;
        const [settings, state] = [tenant.settings.projects[index], snapshot.projects[index]];
        return settings && state && { index, settings, snapshot: state };
      },
    };
  }

  /** Those of the branches whose configuration counts, and is not the snapshot's. */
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
    return readConfigFiles(repository, await listConfigFiles(repository, commit, project));
  }

  async #isUnchanged({ settings, snapshot }: Member, branch: string): Promise<boolean> {
    if (settings.isUnread) return true;

    try {
      const tip = await this.#forges.tip(settings, branch);
      return await isUnchanged(settings, snapshot, branch, tip, (commit) =>
        this.#fingerprintAt(settings, commit),
      );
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

  async #store(snapshot: Snapshot): Promise<string> {
    const id = await this.#blobs.put(snapshot);
    await this.#snapshots.get(id, () => Promise.resolve(snapshot));
    return id;
  }
}

function indexed(tenant: StoredTenant): IndexedTenant {
  return {
    ...tenant,
    indexOf: new Map(tenant.settings.projects.map((project, index) => [projectKey(project), index])),
  };
}

function holdsConfiguration({ settings, snapshot }: Member, branch: string): boolean {
  if (settings.kinds.length === 0) return false;
  return (
    isDynamicBranch(settings, branch) ||
    configBranchesOf(settings, snapshot.branches, snapshot.defaultBranch).includes(branch)
  );
}
