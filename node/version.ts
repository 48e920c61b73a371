import { existsSync, readFileSync } from 'node:fs';

/** The release of Sluice that is running. */
export function version(): string {
  // The built file lies one folder deeper than its source.
  const beside = new URL('../package.json', import.meta.url);
  const manifest = existsSync(beside) ? beside : new URL('../../package.json', import.meta.url);
  return (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version;
}
