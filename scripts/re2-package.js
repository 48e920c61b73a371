import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/**
 * The folder of the re2 package for this version of Node, if it is installed. No release of re2 runs on both Node 20
 * and Node 26, so there are two. config/regex/engines.ts makes the same choice.
 *
 * @returns {string | undefined}
 */
export function findRe2() {
  const name = parseInt(process.versions.node) >= 26 ? 're2-node26' : 're2';
  try {
    return dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}
