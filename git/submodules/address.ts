/** Takes apart the URLs of repositories, in all the forms that git accepts. */
import { posix } from 'node:path';

export interface Address {
  /** The scheme is `ssh` for `host:path` too, and `file` for a path. */
  readonly scheme: string;
  /** The host is empty for a path. */
  readonly host: string;
  readonly port: string;
  /** The path has no slash at either end. */
  readonly path: string;
}

const SCHEMES = ['https', 'http', 'ssh', 'git', 'file'];
const SCP_LIKE = /^(?:[^@/:]+@)?(\w[\w.-]*):(?!:|\/\/)(.+)$/;

export function isRelative(url: string): boolean {
  return /^\.\.?\//.test(url);
}

/** Drops the user and the password. Returns undefined for any other form, such as `ext::`. */
export function parseAddress(text: string): Address | undefined {
  if (text.startsWith('/')) return { scheme: 'file', host: '', port: '', path: trimmed(text) };

  const [, host, path] = SCP_LIKE.exec(text) ?? [];
  if (host && path) return { scheme: 'ssh', host: host.toLowerCase(), port: '', path: trimmed(path) };

  const url = URL.parse(text);
  const scheme = url?.protocol.slice(0, -1).replace(/^(git\+ssh|ssh\+git)$/, 'ssh') ?? '';
  if (!url || !SCHEMES.includes(scheme)) return undefined;
  return { scheme, host: url.hostname.toLowerCase(), port: url.port, path: trimmed(decoded(url.pathname)) };
}

/** As in git, a relative URL starts from the repository itself, so that `../lib` is its neighbour. */
export function resolvePath(base: string, relative: string): string | undefined {
  const path = posix.join(base, relative);
  return /^\.\.?(\/|$)/.test(path) ? undefined : trimmed(path);
}

/** Forges take a name with or without `.git`. */
export function withoutSuffix(path: string): string {
  return path.replace(/\/?\.git$/, '');
}

/** Returns where anyone could read the repository. An SSH address stands for the same path on the host's HTTPS port. */
export function publicUrlOf({ scheme, host, port, path }: Address): string | undefined {
  if (host === '' || !['https', 'ssh', 'git'].includes(scheme)) return undefined;

  const authority = scheme === 'https' && port !== '' ? `${host}:${port}` : host;
  return URL.parse(`https://${authority}/${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`)?.href;
}

function trimmed(path: string): string {
  return path.split('/').filter(Boolean).join('/');
}

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
