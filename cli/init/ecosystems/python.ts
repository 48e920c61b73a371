import type { RepositoryFiles } from '../repository-files.ts';
import type { Recipe } from './ecosystem.ts';

type Installer = Pick<Recipe, 'command' | 'tools' | 'cache'>;

const PROJECT_FILES = ['pyproject.toml', 'setup.py', 'tox.ini', 'pytest.ini'];
const REQUIREMENTS = /^((dev|tests?)[-_])?requirements([-_](dev|tests?))?\.txt$/;
const SIGN_OF_TESTS = /^(tests?|conftest\.py|test_.*\.py)$/;

/** The usual names of the extra or group that has what the tests need, the narrowest first. */
const TEST_GROUPS = ['test', 'tests', 'testing', 'dev'];

/** Outside the checkout, no test runner or linter takes the packages for the project's own code. */
const NEW_ENVIRONMENT = ['python3 -m venv "$HOME/venv"', 'export PATH="$HOME/venv/bin:$PATH"'];

const PIP_CACHE = {
  paths: ['~/.cache/pip'],
  keyFiles: ['**/*requirements*.txt', 'pyproject.toml', 'setup.py', 'setup.cfg', 'tox.ini'],
};

export async function python(files: RepositoryFiles): Promise<Recipe | undefined> {
  const isProject = PROJECT_FILES.some((name) => files.names.includes(name));
  if (!isProject && !files.names.some((name) => REQUIREMENTS.test(name))) return undefined;

  const installer = await installerOf(files);
  const hasTests = isProject || files.names.some((name) => SIGN_OF_TESTS.test(name));
  return {
    ...installer,
    command: hasTests ? installer.command : undefined,
    mirrorVariables:
      /^((PIP|UV)_(EXTRA_)?INDEX_URL|UV_(DEFAULT_)?INDEX|PIP_(PROXY|CERT|TRUSTED_HOST)|REQUESTS_CA_BUNDLE)$/,
    settingsFiles: ['/etc/pip.conf', '~/.config/pip/pip.conf', '~/.pip/pip.conf', '~/.config/uv/uv.toml'],
    image: 'python:3',
  };
}

async function installerOf(files: RepositoryFiles): Promise<Installer> {
  const { names } = files;
  const manifest = await files.read('pyproject.toml');

  if (names.includes('tox.ini')) return withTox();
  if (names.includes('uv.lock')) return withUv(manifest, await files.read('uv.lock'));
  if (names.includes('poetry.lock')) return withPoetry(manifest, await files.read('poetry.lock'));
  return withPip(names, manifest);
}

function withTox(): Installer {
  const lines = [...NEW_ENVIRONMENT, 'pip install tox', 'tox --skip-missing-interpreters true'];
  return { command: lines.join('\n'), tools: ['python3'], cache: PIP_CACHE };
}

function withUv(manifest: string, lock: string): Installer {
  const options = option('--extra', testExtraOf(manifest)) + option('--group', testGroupOf(manifest));
  const lines = [
    `uv sync --locked${options}`,
    ...(locksPytest(lock) ? [] : ['uv pip install pytest']),
    'uv run --no-sync python -m pytest',
  ];
  const cache = { paths: ['~/.cache/uv'], keyFiles: ['uv.lock'] };
  return { command: lines.join('\n'), tools: ['python3', 'uv'], cache };
}

function withPoetry(manifest: string, lock: string): Installer {
  const lines = [
    `poetry install --no-interaction${option('--extras', testExtraOf(manifest))}`,
    ...(locksPytest(lock) ? [] : ['poetry run pip install pytest']),
    'poetry run python -m pytest',
  ];
  // Poetry keeps its virtual environments beside these two folders.
  const paths = ['~/.cache/pypoetry/cache', '~/.cache/pypoetry/artifacts', '~/.cache/pip'];
  return {
    command: lines.join('\n'),
    tools: ['python3', 'poetry'],
    cache: { paths, keyFiles: ['poetry.lock'] },
  };
}

function withPip(names: readonly string[], manifest: string): Installer {
  const extra = testExtraOf(manifest);
  const group = testGroupOf(manifest);
  const isPackage = names.includes('setup.py') || /^\[(project|build-system)\]/m.test(manifest);

  // Each file has its own command, since one that lists hashes makes pip demand them of everything else.
  const installs = [
    ...names.filter((name) => REQUIREMENTS.test(name)).map((name) => `-r ${name}`),
    ...(isPackage ? [extra ? `-e '.[${extra}]'` : '-e .'] : []),
    ...(group ? ["'pip>=25.1'", `--group ${group}`] : []),
    'pytest',
  ];
  const lines = [...NEW_ENVIRONMENT, ...installs.map((what) => `pip install ${what}`), 'python -m pytest'];
  return { command: lines.join('\n'), tools: ['python3'], cache: PIP_CACHE };
}

function testExtraOf(manifest: string): string | undefined {
  return testKeyIn(manifest, 'project.optional-dependencies') ?? testKeyIn(manifest, 'tool.poetry.extras');
}

function testGroupOf(manifest: string): string | undefined {
  return testKeyIn(manifest, 'dependency-groups');
}

/** Only a table with a heading of its own is seen, which is enough for a guess. */
function testKeyIn(manifest: string, table: string): string | undefined {
  const text = manifest.split(/^(?=\[)/m).find((one) => one.startsWith(`[${table}]`)) ?? '';
  return TEST_GROUPS.find((name) => new RegExp(`^\\s*"?${name}"?\\s*=`, 'm').test(text));
}

function locksPytest(lock: string): boolean {
  return /^name = "pytest"\r?$/m.test(lock);
}

function option(flag: string, value: string | undefined): string {
  return value === undefined ? '' : ` ${flag} ${value}`;
}
