/** Reads which forge `init` is asked for, and how that forge reaches the site. */
import { baseUrlOf } from '../../drivers/starter.ts';
import { UsageError } from '../program.ts';
import { STARTERS, type NamedStarter } from './starters.ts';

export const TOKEN_VARIABLE = 'SLUICE_FORGE_TOKEN';

/** Also holds a project under the name of its forge's driver. */
export type ForgeOptions = Readonly<Record<string, unknown>> & {
  readonly server?: string;
  readonly root?: string;
  readonly apply?: boolean;
};

export interface ChosenForge extends NamedStarter {
  readonly server: URL;
  readonly project: string;
  readonly token?: string;
  /** The site's public address, with no final slash. */
  readonly root?: string;
}

export function chooseForge(options: ForgeOptions): ChosenForge | undefined {
  const chosen = STARTERS.find(({ name }) => options[name] !== undefined);
  if (!chosen) {
    const stray = (['server', 'apply'] as const).find((flag) => options[flag] !== undefined);
    if (stray === undefined) return undefined;

    const flags = STARTERS.map(({ name }) => `--${name}`)
      .join(', ')
      .replace(/, (?=[^,]*$)/, ' or ');
    throw new UsageError(
      `--${stray} ${stray === 'server' ? 'names' : 'sets up'} a forge. Give ${flags} with it.`,
    );
  }

  const { name, starter } = chosen;
  const given = String(options[name]);
  const address = /^https?:\/\//.test(given) ? URL.parse(given) : null;
  const server = URL.parse(
    options.server?.replace(/^(?!\w+:\/\/)/, 'https://') ?? address?.origin ?? starter.defaultServer ?? '',
  );
  if (!server || !/^https?:$/.test(server.protocol) || server.username || server.search || server.hash) {
    throw new UsageError(`Give the forge's address with --server, such as https://${name}.example.org`);
  }

  const path = address?.pathname.slice(server.pathname.replace(/\/+$/, '').length) ?? given;
  const project = path.replace(/^\/+|(\.git)?\/*$/g, '');
  if (!starter.project.pattern.test(project) || !/^[\w.+/-]+$/.test(project)) {
    throw new UsageError(`--${name} takes the name of a project, such as ${starter.project.example}.`);
  }
  return { name, starter, server, project, token: tokenOfEnvironment(), root: rootOf(options) };
}

function tokenOfEnvironment(): string | undefined {
  const token = process.env[TOKEN_VARIABLE]?.trim() || undefined;
  if (token === undefined || /^[\w.~+/=-]+$/.test(token)) return token;
  throw new UsageError(`${TOKEN_VARIABLE} has a space or an unusual character. Copy the token again.`);
}

export function rootOf({ root }: ForgeOptions): string | undefined {
  if (root === undefined) return undefined;

  const url = URL.parse(root);
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.search && !url.hash)
    return baseUrlOf(url);
  throw new UsageError("--root takes the site's public address, such as https://ci.example.org");
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}

/** Returns the address at which the forge can reach the site, if one is known. */
export function reachableRoot({ root, server }: ChosenForge, port: number): string | undefined {
  return (
    root?.replace(/\/+$/, '') ?? (isLoopback(server) && port !== 0 ? `http://127.0.0.1:${port}` : undefined)
  );
}
