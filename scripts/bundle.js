// Builds the program into dist/. Node starts sooner from a few large files than from one for each module.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { build } from 'esbuild';

/** The command, what the package exports, and the threads. Each lies one folder deep, as the shared files do. */
const ENTRIES = [
  'cli/main.ts',
  'node/index.ts',
  'testing/index.ts',
  'node/freezer-thread.ts',
  'history/thread-main.ts',
];
const SHARED = 'chunks';

/** Other packages stay outside the bundle. This one has hundreds of small files, and no plugin sees it. */
const INCLUDED = 'kysely';

/**
 * A module finds its files by `import.meta.url`, which therefore names the place that it would have by itself.
 *
 * @type {import('esbuild').Plugin}
 */
const ownPlaces = {
  name: 'own-places',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const place = JSON.stringify(`../${relative('.', path).replace(/ts$/, 'js')}`);
      const source = readFileSync(path, 'utf8');
      return {
        loader: 'ts',
        contents: source.replaceAll('import.meta.url', `new URL(${place}, import.meta.url).href`),
      };
    });
  },
};

/** Call this in the project's folder. */
export async function bundleProgram() {
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { outputFiles } = await build({
    entryPoints: ENTRIES,
    outbase: '.',
    outdir: 'dist',
    chunkNames: `${SHARED}/[name]-[hash]`,
    bundle: true,
    splitting: true,
    external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== INCLUDED),
    platform: 'node',
    format: 'esm',
    target: 'node20.19',
    plugins: [ownPlaces],
    write: false,
    logLevel: 'warning',
  });

  for (const { path, contents } of outputFiles) writeIfChanged(path, contents);
  writeIfChanged(`dist/${INCLUDED}-license.txt`, readFileSync(`node_modules/${INCLUDED}/LICENSE`));

  const current = new Set(outputFiles.map(({ path }) => path));
  for (const name of readdirSync(`dist/${SHARED}`)) {
    const path = resolve('dist', SHARED, name);
    if (!current.has(path)) rmSync(path, { force: true });
  }
}

/**
 * Every npm script builds first, and another script's program may be reading the file.
 *
 * @param {string} path
 * @param {Uint8Array} contents
 */
function writeIfChanged(path, contents) {
  if (existsSync(path) && readFileSync(path).equals(contents)) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
}
