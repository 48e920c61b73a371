/** Makes up a site around one working copy, and supplies the pipelines and the base job that its files assume. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import type { Layout } from '../../config/layout/layout.ts';
import { tenantNamed } from '../../config/tenant/read.ts';
import { FILE_MODE, Tree } from '../../git/objects/tree.ts';
import { git } from '../../git/process/command.ts';
import { BRANCHES } from '../../git/refs/refs.ts';
import { Repository } from '../../git/repository.ts';
import { withSite } from '../offline/site.ts';

const STAND_IN = 'sluice-stand-in';

const SITE_FILE = `[scheduler]
tenant_config=tenants.yaml

[connection local]
driver=local
root=repos

[executor]
execution_wrapper=nullwrap
`;

export function reposIn(folder: string): string {
  return join(folder, 'repos');
}

/** Returns the path of the new site file. The project's repository must already be in `reposIn(folder)`. */
export async function writeStandaloneSite(folder: string, project: string): Promise<string> {
  const config = join(folder, 'sluice.conf');
  writeFileSync(config, SITE_FILE);

  // The project is first read as a config project, which may define anything, to learn what it has and lacks.
  writeTenant(folder, { 'config-projects': [project] });
  const layout = await withSite({ config }, ({ tenantFile, load }) =>
    load(tenantNamed(tenantFile, 'local').settings),
  );
  const isTrusted =
    layout.pipelines.size > 0 ||
    [...layout.jobs.values()].flat().some(({ definition }) => definition.attributes.parent === null);

  await writeStandIn(join(reposIn(folder), `${STAND_IN}.git`), missingItemsOf(layout));
  writeTenant(folder, {
    'config-projects': [STAND_IN, ...(isTrusted ? [project] : [])],
    'untrusted-projects': isTrusted ? [] : [project],
  });
  return config;
}

function writeTenant(folder: string, projects: Record<string, string[]>): void {
  const tenant = { name: 'local', source: { local: projects } };
  writeFileSync(join(folder, 'tenants.yaml'), JSON.stringify([{ tenant }]));
}

function missingItemsOf({ stanzas, templates, pipelines, jobs }: Layout): object[] {
  const mentioned = [...stanzas.values(), ...templates.values()]
    .flat()
    .flatMap(({ definition }) => [...definition.pipelines.keys()]);

  return [
    ...(jobs.has('base') ? [] : [{ job: { name: 'base', parent: null } }]),
    ...[...new Set(mentioned)]
      .filter((name) => !pipelines.has(name))
      .map((name) => ({ pipeline: { name, manager: 'independent', 'post-review': true } })),
  ];
}

async function writeStandIn(path: string, items: object[]): Promise<void> {
  mkdirSync(path, { recursive: true });
  await git(['init', '--quiet', '--bare', '--template=', '--initial-branch=main', path]);

  const repository = Repository.open(path);
  const id = await repository.writeBlob(Buffer.from(JSON.stringify(items)));
  const files = new Map([['zuul.yaml', { mode: FILE_MODE, id }]]);
  const tree = await repository.writeTree(new Tree(Buffer.alloc(0)).edited(files));
  const message = 'What the project lacks\n';
  const commit = await repository.writeCommit({ tree, parents: [], timeMs: Date.now(), message });

  await repository.updateRefs([{ ref: `${BRANCHES}main`, from: undefined, to: commit }]);
  await repository.close();
}
