/** The names of container images. */

const HOST = /^(?:localhost|[a-z0-9-]+(?:\.[a-z0-9-]+)+|[a-z0-9-]+(?=:))(?::\d{1,5})?$/i;
const PATH_PART = /^[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*$/;
const PARTS = /^([^@]+?)(?::(\w[\w.-]{0,127}))?(@sha256:[0-9a-f]{64})?$/;
const MAX_LENGTH = 400;

/**
 * Returns the name with its registry and its tag, such as `docker.io/library/python:latest`, or undefined if it is no
 * image's name. An engine gets only this form: Podman takes `oci-archive:x` for a file, and guesses at short names.
 */
export function fullImageName(written: string): string | undefined {
  const [, name, tag, digest = ''] = (written.length <= MAX_LENGTH && PARTS.exec(written)) || [];
  if (name === undefined) return undefined;

  const [first = '', ...rest] = name.split('/');
  const hasHost = rest.length > 0 && /^[a-z0-9]/i.test(first) && HOST.test(first);
  const [host, path] = hasHost ? [first.toLowerCase(), rest] : ['docker.io', [first, ...rest]];
  if (!path.every((part) => PATH_PART.test(part))) return undefined;

  const library = host === 'docker.io' && path.length === 1 ? ['library'] : [];
  const version = tag === undefined ? digest || ':latest' : `:${tag}${digest}`;
  return [host, ...library, ...path].join('/') + version;
}

/** Stands for a `*` while a pattern is completed as a name would be. */
const STAR = '0star0';

/** Completes a pattern of names, in which `*` is any text. One that has no tag stands for every tag and digest. */
export function fullImagePattern(written: string): string | undefined {
  if (written === '*') return written;

  const full = fullImageName(written.replaceAll('*', STAR))?.replaceAll(STAR, '*');
  return written.endsWith(':latest') ? full : full?.replace(/:latest$/, '');
}

export function matchesImagePattern(pattern: string, fullName: string): boolean {
  const source = pattern.split('*').map((part) => part.replace(/\W/g, '\\$&'));
  // A star in the registry's name must not reach into the path, or any registry could match.
  const hostEnd = pattern.includes('/') ? pattern.slice(0, pattern.indexOf('/')).split('*').length - 1 : 0;
  const stars = source.map((part, index) => (index === 0 ? '' : index <= hostEnd ? '[^/]*' : '.*') + part);
  return new RegExp(`^${stars.join('')}(?:[:@][^/]*)?$`).test(fullName);
}
