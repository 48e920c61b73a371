/** An action that installs a language becomes the job's container, with that language's official image. */
import type { Row } from '../matrix/expand.ts';
import { Unsupported } from '../notes.ts';
import { word } from '../script/shell.ts';
import { linesOf, type Action, type Use } from './action.ts';
import { addCache } from './cache.ts';

const NUMBERED = /^\d+(\.\d+){0,2}$/;
const NEWEST = ['', '*', 'x', 'latest', 'stable', 'current', 'node'];

/** For each package manager: what it downloads to, and the files that say what it needs. */
const CACHES = new Map<string, [paths: string[], keyFiles: string[]]>([
  ['npm', [['~/.npm'], ['package-lock.json']]],
  ['yarn', [['~/.cache/yarn', '~/.yarn/berry/cache'], ['yarn.lock']]],
  ['pnpm', [['~/.local/share/pnpm/store'], ['pnpm-lock.yaml']]],
  ['pip', [['~/.cache/pip'], ['requirements*.txt', 'pyproject.toml']]],
  ['pipenv', [['~/.cache/pipenv'], ['Pipfile.lock']]],
  ['poetry', [['~/.cache/pypoetry'], ['poetry.lock']]],
  ['uv', [['~/.cache/uv'], ['uv.lock', 'pyproject.toml']]],
  ['go', [['~/go/pkg/mod', '~/.cache/go-build'], ['go.sum']]],
  ['maven', [['~/.m2/repository'], ['pom.xml']]],
  ['gradle', [['~/.gradle/caches', '~/.gradle/wrapper'], ['*.gradle*']]],
  [
    'cargo',
    [
      ['~/.cargo/registry', '~/.cargo/git', 'target'],
      ['Cargo.lock', 'Cargo.toml'],
    ],
  ],
]);

/** These images keep downloads outside the home folder, where no cache reaches. */
const HOMES = new Map([
  ['Go', 'export GOPATH="$HOME/go" PATH="$HOME/go/bin:$PATH"'],
  ['Rust', 'export CARGO_HOME="$HOME/.cargo" PATH="$HOME/.cargo/bin:$PATH"'],
  [
    'Java',
    'export MAVEN_CONFIG= MAVEN_OPTS="-Duser.home=$HOME ${MAVEN_OPTS:-}" GRADLE_USER_HOME="$HOME/.gradle"',
  ],
]);

function choose({ scope, wishes }: Use, language: string, imageIn: (row: Row) => string): void {
  for (const row of scope.rows) {
    const [image, earlier] = [imageIn(row), wishes.toolchains.get(row)];
    const isOwn = earlier?.language === '';
    if (earlier && earlier.image !== image && !(language === 'Rust' && earlier.language === 'Rust')) {
      const cause = `The job runs in ${earlier.image}, and so cannot also run in ${image}.`;
      throw new Unsupported(
        `${cause} Install ${language} here, or ${isOwn ? 'add it to' : 'use'} an image that has both.`,
      );
    }
    wishes.toolchains.set(row, earlier ?? { language, image });
  }

  const home = HOMES.get(language);
  if (home) wishes.preamble.add(home);
}

function cacheFor(use: Use, managerOf: () => string): void {
  const manager = use.notes.prefer(['with', 'cache'], managerOf);
  if (!manager || manager === 'false') return;

  const [paths, keyFiles = []] = CACHES.get(manager) ?? [];
  if (!paths)
    return use.notes.add(
      ['with', 'cache'],
      `The cache of ${manager} is left out. Add its folder to "cache".`,
    );

  const named = linesOf(use.inputs['cache-dependency-path'] ?? '');
  addCache(use, paths, named.length > 0 ? named : keyFiles);
}

/** Returns the version that a step asks for, without the marks that only say "the newest of this series". */
function versionIn(use: Use, row: Row, tool: string): string {
  const given = use.scope.fixedIn(row, use.inputs[`${tool}-version`] ?? '');
  const file = use.scope.fixedIn(row, use.inputs[`${tool}-version-file`] ?? '');
  const version = given === '' && file !== '' ? versionFromFile(use, tool, file) : given;

  const series = version.replace(/^~(\d+\.\d+).*|^\^(\d+).*/, '$1$2');
  return series.replace(/^v(?=\d)|(\.[x*])+$/g, '');
}

function versionFromFile({ clone, notes }: Use, tool: string, file: string): string {
  const text = clone.read(file) ?? '';
  const pattern = /go\.(mod|work)$/.test(file) ? /^go\s+(\S+)/m : /^\s*([\w./*-]+)\s*$/;
  const version = pattern.exec(text)?.[1];
  if (!version)
    throw new Unsupported(`No single version can be read from ${file}. Set "container" to an image.`);

  notes.add(
    ['with', `${tool}-version-file`],
    `The image has ${version}, as ${file} says now. Change both together.`,
  );
  return version;
}

function tagOf(language: string, version: string, newest = 'latest'): string {
  if (NEWEST.includes(version)) return newest;
  if (NUMBERED.test(version)) return version;
  throw new Unsupported(`No image is known for ${language} "${version}". Set "container" to one.`);
}

function setup(
  language: string,
  tool: string,
  imageOf: (version: string) => string,
  manager?: string,
): Action {
  return {
    inputs: [`${tool}-version`, `${tool}-version-file`, 'cache', 'cache-dependency-path', 'check-latest'],

    translate(use) {
      choose(use, language, (row) => imageOf(versionIn(use, row, tool)));
      const asked = () => use.scope.fixed(use.inputs.cache ?? '');
      cacheFor(use, () => (manager && asked() !== 'false' ? manager : asked()));
      return [];
    },
  };
}

export const setupNode = setup('Node', 'node', (version) => {
  const [, name] = /^lts\/(\*|[a-z]+)$/i.exec(version) ?? [];
  return `node:${name ? name.toLowerCase().replace('*', 'lts') : tagOf('Node', version)}`;
});

export const setupPython = setup('Python', 'python', (version) => {
  const [, ofPypy] = /^pypy-?(\d+(?:\.\d+)?)$/.exec(version) ?? [];
  return ofPypy ? `pypy:${ofPypy}` : `python:${tagOf('Python', version.replace(/(?<=\d)-dev$/, ''), '3')}`;
});

export const setupGo = setup('Go', 'go', (version) => `golang:${tagOf('Go', version)}`, 'go');

const temurin = setup('Java', 'java', (version) => {
  return `maven:3-eclipse-temurin-${parseInt(tagOf('Java', version.replace(/^1\.8/, '8'), '21'))}`;
});

export const setupJava: Action = {
  inputs: [...temurin.inputs, 'distribution'],

  translate(use) {
    const { distribution = 'temurin' } = use.inputs;
    if (!/^(temurin|adopt)/.test(distribution))
      use.notes.add(
        ['with', 'distribution'],
        `The image has Temurin, not ${distribution}. Change it if that matters.`,
      );
    return temurin.translate(use);
  },
};

/** Only releases have images, so rustup adds any other channel, and the components and targets. */
export const setupRust: Action = {
  inputs: ['toolchain', 'components', 'target', 'targets', 'profile', 'override', 'default'],

  translate(use) {
    const { inputs, scope, ref } = use;
    const toolchain = inputs.toolchain ?? (/^(nightly|beta|1\.\d+)/.test(ref) ? ref : 'stable');
    if (inputs.toolchain === undefined && toolchain !== ref)
      use.notes.add(
        ['uses'],
        `@${ref} names no toolchain, so this is stable, with no components. Check the image.`,
      );

    const hasImage = (row: Row) => /^(stable|1\.\d+(\.\d+)?)$/.test(scope.fixedIn(row, toolchain));
    const isFirst = scope.rows.every((row) => !use.wishes.toolchains.has(row));
    choose(
      use,
      'Rust',
      (row) => `rust:${hasImage(row) ? tagOf('Rust', scope.fixedIn(row, toolchain)) : 'latest'}`,
    );

    const name = () => word(scope.text(toolchain));
    const install = () => [
      `rustup toolchain install ${name()} --profile minimal --no-self-update`,
      `rustup default ${name()}`,
    ];
    const add = (kind: string, written = '') =>
      written === ''
        ? []
        : [
            `for name in $(echo ${word(scope.text(written))} | tr , ' '); do rustup ${kind} add "$name"; done`,
          ];

    return [
      ...(isFirst && scope.rows.every(hasImage) ? [] : install()),
      ...add('component', inputs.components),
      ...add('target', inputs.targets ?? inputs.target),
    ];
  },
};

export const setupRustWithDefaults: Action = {
  inputs: setupRust.inputs,

  translate(use) {
    use.notes.add(
      ['uses'],
      'The action\'s cache and its RUSTFLAGS of "-D warnings" are left out. Add them to "cache" and "env".',
    );
    return setupRust.translate(use);
  },
};

export const rustCache: Action = {
  inputs: [],

  translate(use) {
    cacheFor(use, () => 'cargo');
    return [];
  },
};

export const setupPnpm: Action = {
  inputs: ['version'],

  translate({ inputs, scope, wishes }) {
    wishes.fallback ??= { language: 'Node', image: 'node:lts' };
    // Without a version, pnpm changes to the one that package.json names.
    return [`npm install --global ${word(`pnpm@${scope.text(inputs.version ?? 'latest')}`)}`];
  },
};

export const setupUv: Action = {
  inputs: ['version', 'python-version', 'enable-cache'],

  translate(use) {
    const { inputs, scope, wishes } = use;
    wishes.fallback ??= { language: 'Python', image: 'python:3' };
    cacheFor(use, () => (inputs['enable-cache'] === 'false' ? '' : 'uv'));

    const version = scope
      .fixed(inputs.version ?? '')
      .replace(/^latest$/, '')
      .replace(/\.x$/, '.*');
    const python = inputs['python-version'];
    return [
      `pip install ${word(`uv${/^\d/.test(version) ? '==' : ''}${version}`)}`,
      ...(python ? [`echo ${word(`UV_PYTHON=${scope.text(python)}`)} >>"$GITHUB_ENV"`] : []),
    ];
  },
};
