// Installs and builds whatever is missing, so that every npm script works in a fresh clone.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} command @param {string[]} args */
function run(command, args) {
  const { status, error } = spawnSync(command, args, { stdio: 'inherit' });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function dependenciesAreCurrent() {
  const installed = 'node_modules/.package-lock.json';
  if (!existsSync(installed) || !existsSync('node_modules/typescript')) return false;
  return statSync(installed).mtimeMs >= statSync('package-lock.json').mtimeMs;
}

if (!dependenciesAreCurrent()) {
  console.error('Installing dependencies...');
  // Without install scripts nothing is compiled: re2js stands in for the re2 addon.
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--loglevel=error']);
}

if (!existsSync('dist')) console.error('Building...');
run(process.execPath, ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.build.json']);

// What the compiler does not carry over.
const executor = ['bin', 'ansible/plugins', 'ansible/node'].map((folder) => `workers/executor/${folder}`);
for (const folder of ['web/ui/static', ...executor]) cpSync(folder, `dist/${folder}`, { recursive: true });

if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755);
