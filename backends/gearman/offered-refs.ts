/** What a web node serves under `ZUUL_URL`: the projects that Gearman's builds test, with their speculative refs. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Source } from '../../drivers/source.ts';
import { BRANCHES, TAGS } from '../../git/refs/refs.ts';
import { uploadPack } from '../../git/remote/upload-pack.ts';
import { speculativeRef } from '../../model/builds/parameters.ts';
import type { OfferedRefs } from '../../web/site.ts';
import type { BackendHost } from '../backend.ts';
import { GEARMAN, type Offering } from './messages.ts';

/**
 * A project lists the refs of this many buildsets. A node that lacks a speculative commit has to make it before it can
 * list it.
 */
const MAX_OFFERINGS = 1000;

export function offeredRefs({ site, sources, transport, log }: BackendHost): OfferedRefs {
  const scratch = join(site.scheduler.stateDir, 'uploads');
  rmSync(scratch, { recursive: true, force: true });

  /** The buildsets whose moved ref has been fetched. */
  const refreshed = new LRUCache<string, true>({ max: 10 * MAX_OFFERINGS });

  /** A commit that a mirror lacks is fetched by its id, but a moved ref has to be asked for. */
  async function refresh(source: Source, project: string, offerings: readonly Offering[]): Promise<void> {
    const unseen = offerings.filter(({ moved, buildset }) => moved && !refreshed.has(buildset));
    if (unseen.length > 0) await source.branches(project);
    for (const { buildset } of unseen) refreshed.set(buildset, true);
  }

  return async (project, tenants, request) => {
    const all = (await transport.views.ask(GEARMAN, { about: 'topic', topic: project })) as Offering[];
    const visible = all.filter(({ tenant }) => tenants.includes(tenant));

    // If two forges have a project of this name, the one with the latest build is served.
    const connectionOf = ({ branches, moved }: Offering) => (branches[0] ?? moved)?.connection;
    const connection = visible[0] && connectionOf(visible[0]);
    const source = sources.get(connection ?? '');
    if (!source) return undefined;

    const offerings = visible.filter((each) => connectionOf(each) === connection).slice(0, MAX_OFFERINGS);
    const speculative = offerings.flatMap(({ buildset, branches }) =>
      branches
        .filter((each) => each.connection === connection)
        .map(({ branch, commit }) => [speculativeRef(buildset, branch), commit] as const),
    );

    await refresh(source, project, offerings);
    const repository = await source.repository(project);
    const refs = new Map([...repository.refs(BRANCHES), ...repository.refs(TAGS)]);

    // One commit that cannot be had must not cost other builds their refs.
    for (const [name, commit] of speculative.toReversed()) {
      if (!(await repository.peel(commit)))
        await source
          .repository(project, [commit])
          .catch((error: unknown) => log.warn({ err: error }, `${name} cannot be served.`));
      if (await repository.peel(commit)) refs.set(name, commit);
    }

    const heads = [repository.head().branch, 'main', 'master'].map((branch) => `${BRANCHES}${branch ?? ''}`);
    return uploadPack(
      { repository, refs, request, head: heads.find((name) => refs.has(name)) ?? `${BRANCHES}master` },
      scratch,
    );
  };
}
