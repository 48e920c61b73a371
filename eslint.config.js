import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

/** What an actor may know of the runtime. */
const ACTOR_RUNTIME = ['actor', 'address', 'envelope', 'migration', 'table'].map(
  (name) => `runtime/${name}.ts`,
);

/** Which other folders each folder may import. A path with a slash allows only that part of a folder. */
const MAY_IMPORT = {
  model: [],
  threads: ['model'],
  monitoring: ['model', 'runtime'],
  runtime: ['model/faults'],
  transport: ['runtime', 'model/faults', 'model/builds/logs.ts'],
  config: ['model'],
  actors: ['model', 'config/regex', ...ACTOR_RUNTIME],
  git: ['model'],
  keys: ['model'],
  history: ['model', 'threads'],
  drivers: ['model', 'config', 'git'],
  providers: ['model', 'config', 'git', 'runtime'],
  workers: ['model', 'config', 'git', 'keys', 'threads', 'drivers/source.ts', 'runtime'],
  web: ['model', 'runtime'],
  backends: ['model', 'config', 'git', 'actors', 'runtime', 'transport', 'drivers/source.ts', 'web/site.ts'],
  testing: ['model', 'config', 'git', 'drivers', 'providers', 'runtime', 'workers'],
};
MAY_IMPORT.node = Object.keys(MAY_IMPORT).filter((folder) => folder !== 'testing');
MAY_IMPORT.cli = [...MAY_IMPORT.node, 'node'];

const FOLDERS = [...Object.keys(MAY_IMPORT), 'spec', 'bench'];

/** Packages that one folder alone may import. */
const PACKAGE_OWNERS = { nats: 'transport', nact: 'runtime', 'isomorphic-git': 'git' };

/** Code that is a function of its arguments. */
const ACTOR_CODE = ['actors/**', 'backends/*/actors/**'];
const NO_IO = { regex: '^node:(?!util$)', message: 'This folder does no I/O.' };

/** A queue item moves through these stages in this order. */
const STAGES = ['admission', 'queue', 'landing', 'reporting'];

/** The import rule of a top folder, for the given files of it, with further patterns that they must not import. */
function importRule(folder, files = `${folder}/**`, ...more) {
  const allowed = MAY_IMPORT[folder];
  const packages = Object.entries(PACKAGE_OWNERS)
    .filter(([, owner]) => owner !== folder)
    .map(([name, owner]) => ({ regex: `^${name}($|/)`, message: `Only ${owner}/ imports ${name}.` }));

  const folders = {
    regex: `^(\\.\\./)+(?!${[folder, ...allowed].join('|')})(${FOLDERS.join('|')})/`,
    message: `${folder}/ may import only: ${allowed.join(', ') || 'itself'}.`,
  };
  const patterns = [...packages, folders, ...(['actors', 'model'].includes(folder) ? [NO_IO] : []), ...more];
  return { files: [`${files}/*.{ts,tsx}`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

function stageRule(stage, place) {
  return importRule('actors', `actors/pipeline/${stage}/**`, {
    regex: `^\\.\\./(${[...STAGES.slice(0, place), 'policies'].join('|')})/`,
    message: 'A stage returns what happened to an earlier one, and reaches policies through the strategy.',
  });
}

const FROM_CONTEXT = 'An actor takes time, timers and ids from its context.';

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.strictTypeChecked,
  {
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { sluice: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'sluice/no-import-cycles': 'error',
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-unnecessary-condition': ['error', { allowConstantLoopConditions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  Object.keys(MAY_IMPORT).map((folder) => importRule(folder)),
  STAGES.map(stageRule),
  importRule('backends', 'backends/*/actors/**', NO_IO),
  {
    files: ACTOR_CODE.map((folder) => `${folder}/*.ts`),
    rules: {
      'no-restricted-globals': [
        'error',
        ...[
          'Date',
          'setTimeout',
          'setInterval',
          'setImmediate',
          'performance',
          'process',
          'crypto',
          'fetch',
        ].map((name) => ({ name, message: FROM_CONTEXT })),
      ],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random', message: FROM_CONTEXT }],
    },
  },
  {
    files: ['spec/**', 'bench/**', '**/*.js', 'vitest.config.ts'],
    extends: [tseslint.configs.disableTypeChecked],
    rules: {
      'no-undef': 'off',
      '@typescript-eslint/explicit-module-boundary-types': 'off',
      '@typescript-eslint/no-non-null-assertion': 'off',
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'CallExpression[callee.property.name="toMatchObject"] :matches(Property, ArrayExpression) > Literal[regex]',
          message: 'In toMatchObject, a bare pattern matches anything. Use expect.stringMatching.',
        },
      ],
    },
  },
);
