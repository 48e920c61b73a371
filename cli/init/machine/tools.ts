/** Finds a job's tools on this machine, and what the job and its sandbox need in order to run them. */
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { programsNamed } from '../../../workers/executor/processes/find-program.ts';
import { isShim, type Environment } from './programs.ts';
import { RUNTIMES, standalone, TOOLS, type Toolchain } from './toolchains.ts';

export interface FoundTools {
  readonly paths: readonly string[];
  /** The folders that the job must put before its `PATH`. */
  readonly bins: readonly string[];
  readonly notes: readonly string[];
}

const SYSTEM_BINS = ['/usr/local/bin', '/usr/bin', '/bin'];

const REMEDIES: Readonly<Record<string, string>> = {
  node: 'Install Node',
  npm: 'Install npm',
  pnpm: 'Run "npm install -g pnpm"',
  yarn: 'Run "corepack enable yarn"',
  python3: 'Install Python ("apt install python3-venv")',
  uv: 'Run "pipx install uv"',
  poetry: 'Run "pipx install poetry"',
  go: 'Install Go',
  rustc: 'Install Rust with rustup',
  cargo: 'Install Rust with rustup',
  cc: 'Install a C compiler ("apt install build-essential")',
  java: 'Install a JDK ("apt install default-jdk")',
  mvn: 'Install Maven ("apt install maven")',
  gradle: 'Install Gradle',
};

export async function findTools(names: readonly string[], env: Environment): Promise<FoundTools> {
  const toolchains: Toolchain[] = [];
  const bins: string[] = [];

  for (const name of new Set(names)) {
    // A tool such as Poetry may lie beside the runtime that was found before it.
    const searched = { ...env, PATH: [...bins, env.PATH].join(delimiter) };
    const toolchain = await locate(name, searched);
    toolchains.push(toolchain);

    const { bin } = toolchain;
    if (bin !== undefined && !bins.includes(bin) && isNeededOnPath(bin, name, searched)) bins.push(bin);
  }

  return {
    bins,
    paths: toolchains.flatMap(({ paths }) => paths).filter((path) => existsSync(path)),
    notes: toolchains.flatMap(({ notes = [] }) => notes),
  };
}

async function locate(name: string, env: Environment): Promise<Toolchain> {
  const programs = programsNamed(name, env.PATH);
  const [first] = programs;
  if (first === undefined) {
    return lacking(
      `${name} is not on PATH, so the job fails if it needs it. ${REMEDIES[name] ?? 'Install it'}`,
    );
  }

  const program = name in RUNTIMES ? first : programs.find((one) => !isShim(one));
  const locator = RUNTIMES[name] ?? TOOLS[name] ?? standalone;
  const toolchain = program === undefined ? undefined : await locator(program, env);
  return (
    toolchain ??
    lacking(`It is not known where ${first} keeps its files. Put a ${name} that works first on PATH`)
  );
}

function lacking(advice: string): Toolchain {
  return { paths: [], notes: [`${advice}. If it then lies outside /usr, write the site anew.`] };
}

/** A service may start the node with only the system's folders on `PATH`. Those must not get ahead of the others. */
function isNeededOnPath(bin: string, name: string, env: Environment): boolean {
  const [found = ''] = programsNamed(name, env.PATH);
  const wanted = join(bin, name);
  if (SYSTEM_BINS.includes(bin) || !existsSync(wanted)) return false;

  return !SYSTEM_BINS.includes(dirname(found)) || realpathSync(found) !== realpathSync(wanted);
}
