import type { Authenticator } from '../../model/site/access.ts';
import type { Dialects } from '../dialect.ts';
import { nearest } from '../suggest.ts';
import { readAuthenticator } from './auth.ts';
import type { BackendRule } from './backends.ts';
import { connectionName, connectionOf, readConnection, unquoted, withGitTimeout } from './connections.ts';
import { readDatabase } from './database.ts';
import { parseIni, type IniFile, type IniSection } from './ini.ts';
import { readJobs } from './jobs.ts';
import { readProbePort, readStatsd, readTracing } from './monitoring.ts';
import { SiteFileError } from './problem.ts';
import { readProvider, type ProviderRule, type ProviderSettings } from './providers.ts';
import { Section, type SectionContext } from './section.ts';
import { readExecutor, readNats, readScheduler, readV2Scheduler, readWeb } from './settings.ts';
import type { ConnectionSettings, Site } from './site.ts';

interface Notice {
  readonly line?: number;
  readonly message: string;
}

/** The drivers that `[connection]` and `[provider]` sections may name. */
export interface SiteDrivers {
  readonly drivers: Dialects;
  readonly providerDrivers: ReadonlyMap<string, ProviderRule>;
  readonly backends: readonly BackendRule[];
}

interface Inputs {
  /** Where relative paths start. */
  readonly folder: string;
  readonly environment: NodeJS.ProcessEnv;
}

export interface PluginList {
  readonly names: readonly string[];
  readonly line: number | undefined;
}

const FIXED_SECTIONS = [
  'scheduler',
  'executor',
  'keystore',
  'web',
  'nats',
  'database',
  'merger',
  'statsd',
  'tracing',
];

/** Reads `[scheduler] plugins` alone, because the rest of the file cannot be read before the plugins are loaded. */
export function parsePluginList(text: string, inputs: Inputs): PluginList {
  const section = new SiteReader(parseIni(text), inputs).open('scheduler');
  return { names: section.words('plugins'), line: section.lineOf('plugins') };
}

/** @throws SiteFileError */
export function parseSite(
  text: string,
  inputs: Inputs & SiteDrivers,
): Omit<Site, 'path' | 'notices'> & { notices: Notice[] } {
  const file = parseIni(text);
  const isV2 = has(file, 'zuul', /^layout_config$/) && !has(file, 'scheduler', /^tenant_config/);
  if (!isV2 && !has(file, 'scheduler')) throw noScheduler(file);

  const reader = new SiteReader(file, inputs);
  const roles = {
    scheduler: reader.open('scheduler'),
    merger: reader.open('merger'),
    executor: reader.open('executor'),
    web: reader.open(isV2 && !has(file, 'web') ? 'webapp' : 'web'),
  };
  const zuul = isV2 ? reader.open('zuul') : undefined;
  const { folder } = inputs;
  const forBackends = { open: (name: string) => reader.open(name), merger: roles.merger, zuul, folder };
  const scheduler = zuul ? readV2Scheduler(zuul, folder) : readScheduler(roles.scheduler, folder);
  const settings = {
    plugins: roles.scheduler.words('plugins'),
    scheduler,
    connections: withGitTimeout(reader.connections(inputs.drivers), roles.merger),
    executor: readExecutor(roles.executor),
    jobs: readJobs(roles.executor, folder),
    providers: reader.providers(inputs.providerDrivers),
    keystore: { password: reader.open('keystore').verbatim('password') || undefined },
    web: readWeb(roles.web, isV2),
    backendSettings: Object.fromEntries(
      inputs.backends.map((rule) => [rule.name, rule.readSettings?.(forBackends)]),
    ),
    authenticators: reader.authenticators(),
    database: readDatabase(reader.open('database'), folder, scheduler.stateDir),
    nats: readNats(reader.open('nats'), folder),
    monitoring: {
      statsd: readStatsd(reader.open('statsd'), inputs.environment, isV2),
      tracing: readTracing(reader.open('tracing')),
      ports: Object.entries(roles).flatMap(([role, section]) => readProbePort(section, role)),
    },
  };

  const headers = [...FIXED_SECTIONS, ...inputs.backends.flatMap(({ sections = [] }) => sections)];
  return { ...settings, notices: reader.notices(headers) };
}

function has({ sections }: IniFile, section: string, key?: RegExp): boolean {
  return sections.some(
    ({ name, entries }) => name === section && (!key || [...entries.keys()].some((each) => key.test(each))),
  );
}

function noScheduler({ sections }: IniFile): SiteFileError {
  const misspelt = sections.find(({ name }) => nearest(name, ['scheduler']));
  if (misspelt) {
    return new SiteFileError(misspelt.line, `[${misspelt.name}] is not a section. Did you mean [scheduler]?`);
  }

  return new SiteFileError(
    undefined,
    'There is no [scheduler]. Add a [scheduler] section with a line such as tenant_config=main.yaml',
  );
}

/** Hands out the sections of a file, and afterwards tells which parts of the file had no effect. */
class SiteReader {
  readonly #file: IniFile;
  readonly #context: SectionContext;
  readonly #opened = new Map<string, Section>();
  readonly #notices: Notice[] = [];

  constructor(file: IniFile, { folder, environment }: Inputs) {
    const variables = Object.entries(environment)
      .filter(([name]) => name.startsWith('ZUUL_'))
      .map(([name, value = '']) => [name.toLowerCase(), value] as const);

    this.#file = file;
    this.#context = {
      folder,
      defaults: file.defaults,
      variables: new Map(variables),
      notice: (line, message) => this.#notices.push({ line, message }),
    };
  }

  open(name: string): Section {
    const written = this.#file.sections.find((section) => section.name === name);
    const section = new Section(name, written, this.#context);
    this.#opened.set(name, section);
    return section;
  }

  connections(dialects: Dialects): ConnectionSettings[] {
    const connections = new Map<string, ConnectionSettings>();

    for (const { name: header, line } of this.#file.sections) {
      const name = connectionName(header);
      const fault = (message: string) => new SiteFileError(line, message);
      if (name === '' || header.toLowerCase() === 'connection')
        throw fault('This connection has no name. Write a header such as [connection local].');
      if (name === undefined) continue;
      if (connections.has(name))
        throw fault(`There is already a connection named "${name}". Rename one of the two.`);

      const connection = readConnection(name, this.open(header), dialects);
      if (typeof connection === 'string') this.#leaveOutConnection(header, line, connection);
      else connections.set(name, connection);
    }

    // Before Zuul had connections, a section was named after its driver.
    for (const { name } of this.#file.sections) {
      const rule = dialects.get(name)?.connection;
      if (rule?.hasOwnSection && !connections.has(name)) {
        connections.set(name, connectionOf(name, name, this.open(name), rule));
      }
    }

    return [...connections.values()];
  }

  providers(rules: SiteDrivers['providerDrivers']): ProviderSettings[] {
    const providers = new Map<string, ProviderSettings>();

    for (const { name: header, line } of this.#file.sections) {
      if (!/^provider(\s|$)/.test(header)) continue;

      const name = header.slice('provider'.length).trim();
      if (!/^[\w.-]+$/.test(name) || providers.has(name)) {
        throw new SiteFileError(line, 'A provider needs a plain name of its own, as in [provider lab].');
      }
      providers.set(name, readProvider(name, this.open(header), rules));
    }
    return [...providers.values()];
  }

  authenticators(): Authenticator[] {
    return this.#file.sections.flatMap(({ name: header, line }) => {
      if (!/^auth(\s|$)/i.test(header)) return [];

      const name = unquoted(header.slice('auth'.length).trim());
      if (name === '') throw new SiteFileError(line, 'This section needs a name, as in [auth operator].');
      return [readAuthenticator(name, this.open(header))];
    });
  }

  /** A likely typo gets a notice of its own, and all else that has no effect shares one notice. */
  notices(headers: readonly string[]): Notice[] {
    const unused = this.#file.sections.flatMap((section) => this.#unusedOf(section, headers));
    const message = `Sluice has no use for these, and ignores them: ${unused.join('; ')}.`;
    return unused.length > 0 ? [...this.#notices, { message }] : this.#notices;
  }

  #leaveOutConnection(header: string, line: number, reason: string): void {
    const message = `[${header}] is left out, because ${reason}`;
    this.#opened.set(header, new Section(header, undefined, this.#context));
    this.#notices.push({ line, message });
  }

  #unusedOf({ name, line }: IniSection, headers: readonly string[]): string[] {
    const section = this.#opened.get(name);
    if (!section) {
      const meant = intendedHeader(name, headers);
      if (meant) this.#notices.push({ line, message: `[${name}] is ignored. Did you mean [${meant}]?` });
      return meant ? [] : [`[${name}]`];
    }

    const keys: string[] = [];
    for (const { key, line, meant } of section.unread()) {
      if (meant) this.#notices.push({ line, message: `"${key}" is ignored. Did you mean "${meant}"?` });
      else keys.push(key);
    }
    return keys.length > 0 ? [`${keys.join(', ')} in [${name}]`] : [];
  }
}

function intendedHeader(header: string, known: readonly string[]): string | undefined {
  const [first = '', ...rest] = header.trim().split(/\s+/);
  if (rest.length === 0) return nearest(first, known);

  const kind = nearest(first, ['connection', 'provider', 'auth']);
  return kind && `${kind} ${rest.join(' ')}`;
}
