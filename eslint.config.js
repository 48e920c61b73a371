import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** How failures are classed, retried and shown. These know nothing of CI. */
const FAULTS = ['model/faults'];

/** Which other folders each folder may import. A path with a slash allows only that part of a folder. */
const MAY_IMPORT = {
  model: [],
  monitoring: ['model', 'runtime'],
  runtime: FAULTS,
  transport: ['runtime', ...FAULTS, 'model/builds/logs.ts'],
  config: ['model'],
  actors: [
    'model',
    'config/regex',
    'runtime/actor.ts',
    'runtime/address.ts',
    'runtime/envelope.ts',
    'runtime/migration.ts',
    'runtime/table.ts',
  ],
  git: ['model'],
  keys: ['model'],
  history: ['model'],
  drivers: ['model', 'config', 'git'],
  workers: ['model', 'config', 'git', 'keys', 'drivers/source.ts', 'runtime'],
  web: ['model', 'runtime'],
};

/** Packages that one folder alone may import. */
const PACKAGE_OWNERS = { nats: 'transport', nact: 'runtime', 'isomorphic-git': 'git' };

/** Folders whose code is a function of its arguments. */
const PURE = ['actors', 'model'];

const FOLDERS = [...Object.keys(MAY_IMPORT), 'cli', 'spec', 'bench'];

function importRule(folder) {
  const allowed = MAY_IMPORT[folder];
  const patterns = Object.entries(PACKAGE_OWNERS)
    .filter(([, owner]) => owner !== folder)
    .map(([name, owner]) => ({ regex: `^${name}($|/)`, message: `Only ${owner}/ imports ${name}.` }));

  if (allowed) {
    patterns.push({
      regex: `^(\\.\\./)+(?!${[folder, ...allowed].join('|')})(${FOLDERS.join('|')})/`,
      message: `${folder}/ may import only: ${allowed.join(', ') || 'itself'}.`,
    });
  }
  if (PURE.includes(folder)) patterns.push({ regex: '^node:(?!util$)', message: `${folder}/ does no I/O.` });

  return { files: [`${folder}/**/*.{ts,tsx}`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

const FROM_CONTEXT = 'An actor takes time, timers and ids from its context.';

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.strictTypeChecked,
  {
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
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
  [...Object.keys(MAY_IMPORT), 'cli'].map(importRule),
  {
    files: ['actors/**/*.ts'],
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
