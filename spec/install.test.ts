import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path: string) => JSON.parse(readFileSync(path, 'utf8'));

test('every install script among the dependencies is known not to compile, or is removed from the package', () => {
  const scripted = Object.entries(read('package-lock.json').packages)
    .filter(([path, { hasInstallScript, dev }]) => path !== '' && hasInstallScript && !dev)
    .map(([path]) => path.replace('node_modules/', ''));

  // scripts/disable-compilers.js deals with the first list. Of the others, one has prebuilt binaries and one no addon.
  const removed = ['cpu-features', 're2', 're2-node26', 'ssh2', 'unix-dgram'];
  expect(scripted.sort()).toEqual([...removed, 'msgpackr-extract', 'protobufjs'].sort());
});
