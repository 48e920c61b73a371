import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter } from 'eslint';
import { expect, test } from 'vitest';

import { noImportCycles } from '../scripts/no-import-cycles.js';
import { scratchFolder } from './support/scratch.ts';

/** Lints `a.ts`, which imports `b.ts`, which imports `c.ts`. */
function problemsWith(lastFile: string): string[] {
  const cwd = scratchFolder();
  const files = { 'a.ts': "import './b.ts';", 'b.ts': "export * from './c.ts';", 'c.ts': lastFile };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);

  const config = {
    files: ['*.ts'],
    plugins: { own: { rules: { cycles: noImportCycles } } },
    rules: { 'own/cycles': 'error' },
  };
  return new Linter({ cwd }).verify(files['a.ts'], config, join(cwd, 'a.ts')).map(({ message }) => message);
}

test.for(["import './a.ts';", "import type { A } from './a.ts';", "await import('./a.ts');"])(
  'the linter refuses a cycle that is closed by %s',
  (line) => expect(problemsWith(line)).toEqual(['This import leads back here: b.ts -> c.ts -> a.ts.']),
);

test('the linter lets a chain of imports pass', () => {
  expect(problemsWith("import 'node:fs';")).toEqual([]);
});
