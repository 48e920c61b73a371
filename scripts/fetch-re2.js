// Downloads the prebuilt re2 addon, and never compiles it. Where it cannot be had this says nothing and succeeds,
// because re2js then matches the same patterns. With --once, it tries once for each install and version of Node.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

import { findRe2 } from './re2-package.js';

const TIME_LIMIT_MS = 10_000;

// These paths are inside re2's package.
const ADDON = 'build/Release/re2.node';
const SELF_TEST = 'scripts/verify-build.js';
const TRIED = `build/tried-${process.versions.modules}`;

/** @param {string} cwd @param {string[]} args @param {NodeJS.ProcessEnv} env @returns {boolean} */
function runNode(cwd, args, env = process.env) {
  const options = { cwd, env, stdio: 'ignore', timeout: TIME_LIMIT_MS, killSignal: 'SIGKILL' };
  return spawnSync(process.execPath, args, options).status === 0;
}

/** @param {string} folder @returns {boolean} */
function hasWorkingAddon(folder) {
  return existsSync(join(folder, ADDON)) && runNode(folder, [SELF_TEST]);
}

/**
 * Runs re2's own installer, which knows the address for this platform, and checks the hash if the package lists one.
 *
 * @param {string} re2 The package's folder. @param {string} target
 */
function download(re2, target) {
  const manifest = join(re2, 'package.json');
  const installer = createRequire(manifest).resolve('install-artifact-from-github/bin/install-from-cache.js');
  const args = [
    ...['--artifact', ADDON],
    ...['--host-var', 'RE2_DOWNLOAD_MIRROR'],
    ...['--skip-path-var', 'RE2_DOWNLOAD_SKIP_PATH'],
    ...['--skip-ver-var', 'RE2_DOWNLOAD_SKIP_VER'],
  ];

  // The installer falls back on "npm run rebuild". With `true` in the place of npm, that does nothing.
  runNode(target, [installer, ...args], { ...process.env, npm_package_json: manifest, npm_execpath: 'true' });
}

/** The addon is tested in a draft folder, so that Sluice never loads a broken one. @param {string} re2 */
function install(re2) {
  mkdirSync(dirname(join(re2, ADDON)), { recursive: true });
  writeFileSync(join(re2, TRIED), '');

  const draft = mkdtempSync(join(re2, 'build/draft-'));
  try {
    for (const file of ['re2.js', SELF_TEST]) cpSync(join(re2, file), join(draft, file));
    download(re2, draft);
    if (hasWorkingAddon(draft)) renameSync(join(draft, ADDON), join(re2, ADDON));
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

try {
  const re2 = findRe2();
  const isDue = re2 !== undefined && !(process.argv.includes('--once') && existsSync(join(re2, TRIED)));
  if (isDue && !hasWorkingAddon(re2)) install(re2);
} catch {
  // The folder may be read-only, or its disk full. Neither may fail an install or a start.
}
