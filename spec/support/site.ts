/** A real site in a folder, served by the built program. Tests and benchmarks share it. */
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GIT_ENV, TestRepository, type Files } from './git.ts';

export const PROGRAM =
  process.env.SLUICE_PROGRAM ?? fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export interface SitePlan {
  /** The first files of each untrusted project. */
  projects: Record<string, Files>;
  /** Added to the config project, which has the job `base` and the pipeline `gate`. */
  config?: string;
  /** Further files of the config project. */
  configFiles?: Files;
  wrapper?: string;
  /** Further keys of the gate, as in `window: 0`. */
  gate?: string[];
  /** Further lines of the site file's `[executor]` section, and any sections after it. */
  settings?: string[];
}

const gateWith = (keys: string[]) => `
- job: {name: base, parent: null}
- pipeline:
    name: gate
    manager: dependent
    trigger: {local: [{event: change-approved}]}
    require: {local: {approved: true}}
    success: {local: {merge: true}}
    failure: {local: {}}
${keys.map((key) => `    ${key}\n`).join('')}`;

export class TestSite {
  readonly folder: string;
  readonly file: string;
  readonly config: TestRepository;
  readonly #projects = new Map<string, TestRepository>();
  /** Further variables of the node's environment. */
  env = {};
  /** The run of the node that was started last. */
  node?: RunningNode;

  constructor(folder: string, plan: SitePlan) {
    const { projects, config = '', configFiles, wrapper = 'nullwrap', gate = [], settings = [] } = plan;
    const root = join(folder, 'repos');
    mkdirSync(root, { recursive: true });
    this.folder = folder;
    this.file = join(folder, 'sluice.conf');

    this.config = new TestRepository(root, 'config');
    this.config.push({ 'zuul.yaml': gateWith(gate) + config, ...configFiles });
    for (const [name, files] of Object.entries(projects)) {
      this.#projects.set(name, new TestRepository(root, name));
      this.repo(name).push(files);
    }

    this.writeTenants({ main: Object.keys(projects) });
    const sections = [
      ['[scheduler]', 'tenant_config=main.yaml', 'state_dir=state'],
      ['[connection local]', 'driver=local', 'root=repos'],
      ['[web]', 'port=0'],
      ['[executor]', `execution_wrapper=${wrapper}`, ...settings],
    ];
    writeFileSync(this.file, `${sections.flat().join('\n')}\n`);
  }

  repo(name: string): TestRepository {
    return this.#projects.get(name)!;
  }

  /** `more` has further keys for some of the tenants, and `items` goes before them in the file. */
  writeTenants(
    tenants: Record<string, string[]>,
    more: Record<string, object> = {},
    items: object[] = [],
  ): void {
    const entries = Object.entries(tenants).map(([name, projects]) => ({
      tenant: {
        name,
        source: { local: { 'config-projects': ['config'], 'untrusted-projects': projects } },
        ...more[name],
      },
    }));
    writeFileSync(join(this.folder, 'main.yaml'), JSON.stringify([...items, ...entries]));
  }

  /** Replaces a text in the site file, or in another file of the site's folder. */
  edit(text: string, replacement: string, name = 'sluice.conf'): void {
    const file = join(this.folder, name);
    writeFileSync(file, readFileSync(file, 'utf8').replace(text, replacement));
  }

  /** Starts a node, and does not wait for it. */
  launch(args: string[] = [], nodeOptions: string[] = []): RunningNode {
    return (this.node = new RunningNode(
      [...nodeOptions, PROGRAM, 'serve', '-c', this.file, ...args],
      this.env,
    ));
  }

  async start(): Promise<RunningNode> {
    const node = this.launch();
    await node.ready;
    return node;
  }

  /** Runs a command that takes the site file. */
  sluice(command: string, ...args: string[]): Promise<{ code: number; stdout: string; stderr: string }> {
    return new Promise((resolve) => {
      execFile(
        process.execPath,
        [PROGRAM, command, '-c', this.file, ...args],
        { env: GIT_ENV },
        (error, stdout, stderr) => resolve({ code: Number(error?.code ?? 0), stdout, stderr }),
      );
    });
  }

  async token(...args: string[]): Promise<string> {
    return (await this.sluice('token', ...args)).stdout.trim();
  }

  async request(path: string, token?: string, init: RequestInit = {}): Promise<Response> {
    const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
    return fetch(`${await this.node!.ready}${path}`, { headers, ...init });
  }

  async get(path: string, token?: string) {
    return (await this.request(path, token)).json();
  }

  async pipeline(name = 'gate', tenant = 'main') {
    const { pipelines = [] } = await this.get(`/api/tenant/${tenant}/status`);
    return pipelines.find((pipeline) => pipeline.name === name);
  }

  /** The live items of a pipeline, in the shape of the status route. */
  async items(name = 'gate') {
    const queues = (await this.pipeline(name))?.change_queues ?? [];
    return queues.flatMap(({ heads }) => heads.flat()).filter(({ live }) => live);
  }
}

export class RunningNode {
  readonly process: ChildProcess;
  /** Resolves to its address. */
  readonly ready: Promise<string>;
  /** Resolves to its exit status. */
  readonly ended: Promise<number | null>;
  log = '';

  constructor(args: string[], env = {}) {
    this.process = spawn(process.execPath, args, {
      env: { ...GIT_ENV, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.process.stderr!.setEncoding('utf8').on('data', (text) => (this.log += text));
    this.ended = once(this.process, 'close').then(([code]) => code);

    this.ready = new Promise((resolve, reject) => {
      this.process
        .stdout!.setEncoding('utf8')
        .once('data', (text) => resolve(/http\S+/.exec(text)?.[0] ?? ''));
      void this.ended.then(() => reject(new Error(`The node ended before it was ready:\n${this.log}`)));
    });
    this.ready.catch(() => undefined);
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.process.kill(signal);
    return this.ended;
  }
}
