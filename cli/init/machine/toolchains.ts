/** Works out which folders each tool needs. A folder that may hold credentials is shown only in parts. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ask, type Environment } from './programs.ts';

export interface Toolchain {
  /** These may be absent, or among what every sandbox shows. */
  readonly paths: readonly string[];
  /** The folder of the real program, where `PATH` may lead to a shim or a link instead. */
  readonly bin?: string;
  readonly notes?: readonly string[];
}

/** Gives undefined if the program does not say where it is. */
type Locator = (program: string, env: Environment) => Toolchain | undefined | Promise<Toolchain | undefined>;

/** These work behind a version manager's shim too, since they ask the program. */
export const RUNTIMES: Readonly<Record<string, Locator>> = { node, python3, go, rustc, java };
export const TOOLS: Readonly<Record<string, Locator>> = { mvn, gradle };

const ASK_PYTHON = `import importlib.util, sys
print("home=" + sys.base_prefix)
print("ensurepip=" + str(bool(importlib.util.find_spec("ensurepip"))))`;

async function node(program: string, env: Environment): Promise<Toolchain | undefined> {
  const real = pathIn(await ask(program, ['-p', 'process.execPath'], env), /^(\/.*)/m);
  if (real === undefined) return undefined;

  const bin = dirname(real);
  return { bin, paths: [bin, ...partsOf(dirname(bin), 'lib/node_modules', 'include/node')] };
}

async function python3(program: string, env: Environment): Promise<Toolchain | undefined> {
  const answer = await ask(program, ['-c', ASK_PYTHON], env);
  const home = pathIn(answer, /^home=(\/.*)/m);
  if (home === undefined) return undefined;

  const notes = answer?.includes('ensurepip=False')
    ? [
        'This python3 cannot make a virtual environment with pip. Install its venv module ("apt install python3-venv").',
      ]
    : [];
  return { bin: join(home, 'bin'), paths: partsOfPython(home), notes };
}

async function go(program: string, env: Environment): Promise<Toolchain | undefined> {
  const home = pathIn(await ask(program, ['env', 'GOROOT'], { ...env, GOTOOLCHAIN: 'local' }), /^(\/.*)/m);
  if (home === undefined) return undefined;

  return { bin: join(home, 'bin'), paths: partsOf(home, 'bin', 'pkg', 'src', 'lib', 'go.env', 'VERSION') };
}

/** Maven and Gradle prefer `JAVA_HOME` to the `java` on `PATH`. */
async function java(program: string, env: Environment): Promise<Toolchain | undefined> {
  const chosen = env.JAVA_HOME ? join(env.JAVA_HOME, 'bin/java') : program;
  const answer = await ask(chosen, ['-XshowSettings:properties', '-version'], env);
  // Java 8 names the runtime inside its development kit.
  const home = pathIn(answer, /^\s*java\.home = (\/.*?)(\/jre)?$/m);
  if (home === undefined) return undefined;

  const paths = partsOf(home, 'bin', 'lib', 'conf', 'jmods', 'include', 'jre', 'release');
  return { bin: join(home, 'bin'), paths };
}

/** The job uses the toolchain without rustup, which insists on writing to its own folder. */
async function rustc(program: string, env: Environment): Promise<Toolchain | undefined> {
  const home = pathIn(await ask(program, ['--print', 'sysroot'], env), /^(\/.*)/m);
  if (home === undefined) return undefined;

  return { bin: join(home, 'bin'), paths: partsOf(home, 'bin', 'lib', 'libexec') };
}

/** Distributions keep Maven's `conf` under `/etc`, behind links. */
function mvn(program: string): Toolchain {
  const home = join(realpathSync(program), '../..');
  const settings = join(home, 'conf/settings.xml');
  const isPublic = !mayHoldCredentials(settings);

  const conf = partsOf(home, 'bin/m2.conf', 'conf/logging', ...(isPublic ? ['conf/settings.xml'] : []));
  const targets = conf.filter((path) => existsSync(path)).map((path) => realpathSync(path));
  return {
    bin: join(home, 'bin'),
    paths: [...partsOf(home, 'bin', 'boot', 'lib'), ...targets],
    notes: isPublic ? [] : [`${settings} may hold credentials, so init does not add it to the sandbox.`],
  };
}

function gradle(program: string): Toolchain {
  const home = join(realpathSync(program), '../..');
  return { bin: join(home, 'bin'), paths: partsOf(home, 'bin', 'lib') };
}

/** Locates a package of npm, a program in a virtual environment such as pipx makes, or a program that is one file. */
export function standalone(program: string): Toolchain {
  return { bin: dirname(program), paths: pathsOfStandalone(program) };
}

function pathsOfStandalone(program: string): string[] {
  const real = realpathSync(program);
  // A link that is shown by itself becomes a plain file, which cannot find the files beside its target.
  const entry = real === program ? program : dirname(program);

  const npmPackage = /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(real)?.[0];
  if (npmPackage) return [entry, npmPackage];

  const home = join(real, '../..');
  const base = pathIn(textOf(join(home, 'pyvenv.cfg')), /^home = (\/.*)/m);
  if (base) return [entry, ...partsOfPython(home), ...partsOfPython(dirname(base))];

  return basename(real) === basename(program) ? [program] : [entry, real];
}

function partsOfPython(home: string): string[] {
  return partsOf(home, 'bin', 'lib', 'lib64', 'include', 'pyvenv.cfg');
}

function partsOf(folder: string, ...parts: string[]): string[] {
  return parts.map((part) => join(folder, part));
}

function pathIn(answer: string | undefined, pattern: RegExp): string | undefined {
  return pattern.exec(answer ?? '')?.[1];
}

/** A file that cannot be read may hold anything. Maven's own sample has passwords only in its comments. */
function mayHoldCredentials(settings: string): boolean {
  const text = textOf(settings)?.replace(/<!--[^]*?-->/g, '');
  if (text === undefined) return existsSync(settings);
  return /<server>|<[\w.-]*(password|passphrase|token|secret|key)[\w.-]*>|\/\/[^/\s<]*@/i.test(text);
}

function textOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
