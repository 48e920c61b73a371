// A rule for ESLint. The usual plugins skip `import type`, and a cycle of types ties files together just as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** @type {Map<string, string[]>} */
const importsByFile = new Map();

/** @param {string} file */
function importsOf(file) {
  if (!importsByFile.has(file)) {
    const { importedFiles } = ts.preProcessFile(existsSync(file) ? readFileSync(file, 'utf8') : '');
    const own = importedFiles.map(({ fileName }) => fileName).filter((name) => /^\..*\.tsx?$/.test(name));
    importsByFile.set(
      file,
      own.map((name) => resolve(dirname(file), name)),
    );
  }
  return importsByFile.get(file);
}

/** The shortest chain of imports from one file to another, if there is one. @param {string} from @param {string} to */
function chainOf(from, to) {
  const chains = new Map([[from, [from]]]);

  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
export const noImportCycles = {
  create({ filename, cwd, report }) {
    function check({ source }) {
      if (typeof source?.value !== 'string' || !/^\..*\.tsx?$/.test(source.value)) return;

      const chain = chainOf(resolve(dirname(filename), source.value), filename);
      const names = chain?.map((file) => relative(cwd, file)).join(' -> ');
      if (chain) report({ node: source, message: `This import leads back here: ${names}.` });
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
