/** What `init` writes for each kind of repository. */
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { chooseFirstJob, filesOfJob, givenJob, recipesOfJob } from '../../../cli/init/first-job.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';

const NODE = { 'package.json': '{"scripts": {"test": "x"}}' };
const VENV = ['python3 -m venv "$HOME/venv"', 'export PATH="$HOME/venv/bin:$PATH"'];
const MAVEN = '--batch-mode -Dmaven.repo.local="$HOME/.m2/repository" verify';

async function written(files, options = {}) {
  const repository = new TestRepository(scratchFolder());
  repository.push(files);

  const first = await chooseFirstJob(repository.path, givenJob(options));
  const texts = filesOfJob(first, 'shop', { recipes: await recipesOfJob(repository.path, first) });
  const [{ job }] = load(texts['zuul.d/projects.yaml']);
  return { job, commands: texts['jobs/test.sh'].split('set -ex')[1].trim().split('\n') };
}

test.each([
  [
    'npm',
    { ...NODE, 'package-lock.json': '' },
    ['npm ci', 'npm test'],
    '~/.npm/_cacache',
    'package-lock.json',
  ],
  ['npm with no lock', NODE, ['npm install', 'npm test'], '~/.npm/_cacache', 'package.json'],
  [
    'pnpm',
    { ...NODE, 'pnpm-lock.yaml': '' },
    ['pnpm install --frozen-lockfile', 'pnpm test'],
    '~/.local/share/pnpm/store',
    'pnpm-lock.yaml',
  ],
  [
    'Yarn 1',
    { ...NODE, 'yarn.lock': '' },
    ['yarn install --frozen-lockfile', 'yarn test'],
    '~/.cache/yarn',
    'yarn.lock',
  ],
  [
    'a later Yarn',
    { ...NODE, 'yarn.lock': '__metadata:\n' },
    ['yarn install --immutable', 'yarn test'],
    '~/.yarn/berry/cache',
    'yarn.lock',
  ],
  [
    'pip with requirements',
    { 'requirements.txt': '', 'requirements-dev.txt': '', 'requirements-docs.txt': '', 'tests/a.py': '' },
    [
      ...VENV,
      'pip install -r requirements-dev.txt',
      'pip install -r requirements.txt',
      'pip install pytest',
      'python -m pytest',
    ],
    '~/.cache/pip',
    '**/*requirements*.txt',
  ],
  [
    'pip with an extra',
    { 'pyproject.toml': '[project]\n[project.optional-dependencies]\ndev = []\ntest = []\n' },
    [...VENV, "pip install -e '.[test]'", 'pip install pytest', 'python -m pytest'],
    '~/.cache/pip',
    'pyproject.toml',
  ],
  [
    'tox',
    { 'tox.ini': '' },
    [...VENV, 'pip install tox', 'tox --skip-missing-interpreters true'],
    '~/.cache/pip',
    'tox.ini',
  ],
  [
    'uv',
    { 'pyproject.toml': '[dependency-groups]\ntests = []\n', 'uv.lock': 'name = "pytest"\n' },
    ['uv sync --locked --group tests', 'uv run --no-sync python -m pytest'],
    '~/.cache/uv',
    'uv.lock',
  ],
  [
    'Poetry',
    { 'pyproject.toml': '', 'poetry.lock': '' },
    ['poetry install --no-interaction', 'poetry run pip install pytest', 'poetry run python -m pytest'],
    '~/.cache/pypoetry/artifacts',
    'poetry.lock',
  ],
  ['Go', { 'go.mod': '' }, ['go test ./...'], '~/go/pkg/mod', '**/go.sum'],
  [
    'Cargo',
    { 'Cargo.toml': '', 'Cargo.lock': '' },
    ['cargo test --locked'],
    '~/.cargo/registry/cache',
    'Cargo.lock',
  ],
  ['Cargo with no lock', { 'Cargo.toml': '' }, ['cargo test'], '~/.cargo/registry/cache', '**/Cargo.toml'],
  ['Maven', { 'pom.xml': '' }, [`mvn ${MAVEN}`], '~/.m2/repository', '**/pom.xml'],
  ["Maven's wrapper", { 'pom.xml': '', mvnw: '' }, [`sh mvnw ${MAVEN}`], '~/.m2/wrapper', '**/pom.xml'],
  [
    'Gradle',
    { gradlew: '' },
    ['sh gradlew --no-daemon --gradle-user-home "$HOME/.gradle" check'],
    '~/.gradle/wrapper',
    '**/*.gradle',
  ],
])('the first job for %s installs, tests and caches', async (_, files, commands, path, keyFile) => {
  const result = await written(files);

  expect(result.commands).toEqual(commands);
  expect(result.job.cache).toEqual([
    { paths: expect.arrayContaining([path]), 'key-files': expect.arrayContaining([keyFile]) },
  ]);
});

test('a given command is kept as it is, and gets the cache of each ecosystem', async () => {
  const { job, commands } = await written({ ...NODE, 'go.mod': '' }, { test: 'make all' });

  expect(commands).toEqual(['make all']);
  expect(job.cache.map(({ paths }) => paths[0])).toEqual(['~/.npm/_cacache', '~/go/pkg/mod']);
});

test('a repository with no sign of tests gets no cache', async () => {
  const { job, commands } = await written({ 'requirements.txt': '', 'package.json': '{}' });

  expect(commands).toEqual([expect.stringContaining('git grep')]);
  expect(job).toEqual({ name: 'shop-test', run: 'jobs/test.sh' });
});
