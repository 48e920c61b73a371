import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';

/** Each of these compiles an optional addon as it is installed. They are all in "bundleDependencies". */
const COMPILING_PACKAGES = ['hot-shots', 're2', 're2-node26', 'ssh2'];

/** The dependencies that those packages have only for their addons. */
const ADDON_DEPENDENCIES = ['cpu-features', 'nan', 'node-gyp', 'unix-dgram'];

/**
 * Removes the compile step from the installed copy of each package that has one. Those copies are packed into Sluice's
 * own package, which is the only way to keep npm from compiling when it installs Sluice from a file or a git URL:
 * .npmrc does not apply there.
 */
export function disableCompilers() {
  for (const path of COMPILING_PACKAGES.map((name) => `node_modules/${name}/package.json`).filter(
    existsSync,
  )) {
    const manifest = JSON.parse(readFileSync(path, 'utf8'));

    delete manifest.scripts?.install;
    // Otherwise npm compiles any package that has a binding.gyp.
    manifest.gypfile = false;
    // re2's 17 MB of C++ need not be packed.
    manifest.files &&= manifest.files.filter((name) => name !== 'vendor');
    for (const name of ADDON_DEPENDENCIES) {
      delete manifest.dependencies?.[name];
      delete manifest.optionalDependencies?.[name];
    }

    // A new file changes the folder's time, which tells npm that its own record of the package is out of date.
    writeFileSync(`${path}.${process.pid}`, `${JSON.stringify(manifest, null, 2)}\n`);
    renameSync(`${path}.${process.pid}`, path);
  }
}
