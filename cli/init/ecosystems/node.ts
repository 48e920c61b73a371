import { z } from 'zod';
import { parseJson } from '../../../model/values/json.ts';
import type { RepositoryFiles } from '../repository-files.ts';
import type { Recipe } from './ecosystem.ts';

interface PackageManager {
  readonly name: string;
  readonly install: string;
  readonly keyFile: string;
  readonly paths: readonly string[];
}

/** Where pnpm and Yarn come from Corepack, it downloads them to this folder. */
const COREPACK = '~/.cache/node/corepack';

/** Each of these would ask the registry in every build, whatever the cache holds. */
const QUIET_NPM = { npm_config_audit: 'false', npm_config_update_notifier: 'false' };

export async function node(files: RepositoryFiles): Promise<Recipe | undefined> {
  if (!files.names.includes('package.json')) return undefined;

  const { name, install, keyFile, paths } = await packageManagerOf(files);
  return {
    command: hasTestScript(await files.read('package.json')) ? `${install}\n${name} test` : undefined,
    tools: ['node', name],
    cache: { paths, keyFiles: [keyFile] },
    env: name === 'npm' ? QUIET_NPM : undefined,
    mirrorVariables:
      /^((npm_config|yarn|corepack_npm)_registry|YARN_NPM_REGISTRY_SERVER|NODE_EXTRA_CA_CERTS)$/i,
    settingsFiles: ['~/.npmrc', '~/.yarnrc.yml'],
    image: 'node:lts',
  };
}

async function packageManagerOf(files: RepositoryFiles): Promise<PackageManager> {
  if (files.names.includes('pnpm-lock.yaml')) {
    const paths = ['~/.local/share/pnpm/store', COREPACK];
    return { name: 'pnpm', install: 'pnpm install --frozen-lockfile', keyFile: 'pnpm-lock.yaml', paths };
  }

  if (files.names.includes('yarn.lock')) {
    // Only the lock file of Yarn 2 and later has this entry.
    const [flag, folder] = /^__metadata:/m.test(await files.read('yarn.lock'))
      ? ['--immutable', '~/.yarn/berry/cache']
      : ['--frozen-lockfile', '~/.cache/yarn'];
    return { name: 'yarn', install: `yarn install ${flag}`, keyFile: 'yarn.lock', paths: [folder, COREPACK] };
  }

  const lockFile = ['npm-shrinkwrap.json', 'package-lock.json'].find((name) => files.names.includes(name));
  const install = lockFile ? 'npm ci' : 'npm install';
  return { name: 'npm', install, keyFile: lockFile ?? 'package.json', paths: ['~/.npm/_cacache'] };
}

function hasTestScript(manifest: string): boolean {
  const { data } = z.object({ scripts: z.object({ test: z.string() }) }).safeParse(parseJson(manifest));
  // What `npm init` writes always fails.
  return data !== undefined && !data.scripts.test.includes('no test specified');
}
