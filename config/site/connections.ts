import type { ConnectionRule, Dialects } from '../dialect.ts';
import { nearest } from '../suggest.ts';
import { adviceOn, type Section } from './section.ts';
import type { ConnectionSettings } from './site.ts';

/** Returns the name in `[connection name]`, which may be quoted. */
export function connectionName(header: string): string | undefined {
  const name = /^connection (.*)$/i.exec(header)?.[1]?.trim();
  return name && unquoted(name);
}

export function unquoted(name: string): string {
  return name.replace(/^(["'])(.*)\1$/, '$2');
}

/** Returns the reason if the connection is left out, as for a driver that Sluice lacks. The rest of the site still works. */
export function readConnection(
  name: string,
  section: Section,
  dialects: Dialects,
): ConnectionSettings | string {
  const drivers = [...dialects].filter(([, dialect]) => dialect.connection).map(([driver]) => driver);

  const driver = section.text('driver');
  if (driver === undefined) throw section.missing('driver', `local (the drivers: ${drivers.join(', ')})`);

  const rule = dialects.get(driver)?.connection;
  if (rule) return lackOf(section, rule) ?? connectionOf(name, driver, section, rule);

  const meant = nearest(driver, drivers) ?? drivers.find((known) => driver.split(/\W/).includes(known));
  if (meant === undefined) return `Sluice has no driver "${driver}".`;
  throw section.error(
    'driver',
    `There is no driver '${driver}'. ${adviceOn(driver) ?? `Did you mean ${meant}?`}`,
  );
}

function lackOf(section: Section, { needed = {} }: ConnectionRule): string | undefined {
  const [key, example] = Object.entries(needed).find(([each]) => !section.verbatim(each)) ?? [];
  return key && `it needs "${key}". Add a line such as ${key}=${example}`;
}

/** Zuul has `git_timeout` under `[merger]`. It holds for each connection that has none of its own. */
export function withGitTimeout(
  connections: readonly ConnectionSettings[],
  merger: Section,
): readonly ConnectionSettings[] {
  const seconds = merger.integer('git_timeout', 1, 999_999);
  if (seconds === undefined) return connections;

  return connections.map((each) => ({
    ...each,
    settings: { git_timeout: String(seconds), ...each.settings },
  }));
}

export function connectionOf(
  name: string,
  driver: string,
  section: Section,
  rule: ConnectionRule,
): ConnectionSettings {
  for (const [key, example] of Object.entries(rule.required ?? {})) {
    if (!section.verbatim(key)) throw section.missing(key, example);
  }

  const valueOf = (key: string) => (rule.paths?.includes(key) ? section.path(key) : section.verbatim(key));
  const settings = Object.fromEntries(section.keys().map((key) => [key, valueOf(key) ?? '']));
  const hostname = section.text('canonical_hostname') ?? rule.hostname?.(name, settings) ?? name;

  // The hostname becomes a folder in every job's workspace.
  if (/^\.{0,2}$|[/\\\n]/.test(hostname)) {
    throw section.error(
      'canonical_hostname',
      `[${section.name}] has the hostname ${JSON.stringify(hostname)}, which cannot begin a project's name. ` +
        'Set canonical_hostname to a plain name, such as git.example.org',
    );
  }

  return { name, driver, hostname, settings };
}
