/** Reads the keys of a `[connection]` section. */
import { readFileSync } from 'node:fs';

import type { ConnectionSettings } from '../../config/site/site.ts';
import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';

const DEFAULT_RECONCILE_SECONDS = 300;

export function settingError({ name }: ConnectionSettings, message: string): UserError {
  return new UserError(`[connection ${name}] ${message}`);
}

/** An empty value counts as unset. */
export function textSetting({ settings }: ConnectionSettings, key: string): string | undefined {
  return settings[key]?.trim() || undefined;
}

export function flagSetting(connection: ConnectionSettings, key: string, otherwise: boolean): boolean {
  const value = textSetting(connection, key)?.toLowerCase();
  if (value === undefined) return otherwise;
  if (['true', 'yes', 'on', '1'].includes(value)) return true;
  if (['false', 'no', 'off', '0'].includes(value)) return false;
  throw settingError(connection, `has ${key}=${value}. Write true or false.`);
}

export function choiceSetting<Choice extends string>(
  connection: ConnectionSettings,
  key: string,
  choices: readonly Choice[],
  otherwise: Choice,
): Choice {
  const value = textSetting(connection, key) ?? otherwise;
  const choice = choices.find((each) => each === value);
  if (choice !== undefined) return choice;
  throw settingError(connection, `has ${key}=${value}. Write ${choices.join(' or ')}.`);
}

export function numberSetting(connection: ConnectionSettings, key: string, otherwise: number): number {
  const value = textSetting(connection, key);
  if (value === undefined || /^\d{1,6}(\.\d+)?$/.test(value)) return Number(value ?? otherwise);
  throw settingError(connection, `has ${key}=${value}. Write a number, such as ${otherwise}.`);
}

/** Returns how often a connection that is told of events also compares its forge with what it has seen. */
export function reconcileIntervalMs(connection: ConnectionSettings): number {
  const seconds = numberSetting(connection, 'reconcile_interval', DEFAULT_RECONCILE_SECONDS);
  if (seconds > 0) return 1000 * seconds;
  throw settingError(
    connection,
    `has reconcile_interval=0. Write a number of seconds, such as ${DEFAULT_RECONCILE_SECONDS}.`,
  );
}

/** Returns the content of the file that the setting names. `otherwise` is the default path. */
export function fileSetting(
  connection: ConnectionSettings,
  key: string,
  otherwise?: string,
): string | undefined {
  const path = textSetting(connection, key) ?? otherwise;
  try {
    return path === undefined ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw settingError(connection, `cannot read ${path ?? ''} (${cause}). Correct ${key}.`);
  }
}

/** Returns the URL of the forge's web pages, with no final slash. */
export function baseUrlSetting(connection: ConnectionSettings, defaultServer: string): string {
  const written =
    textSetting(connection, 'baseurl') ?? `https://${textSetting(connection, 'server') ?? defaultServer}`;
  const url = URL.canParse(written) ? new URL(written) : undefined;

  const hasCredentials = Boolean(url?.username || url?.password);
  if (!url || !/^https?:$/.test(url.protocol) || hasCredentials || url.pathname.startsWith('//')) {
    throw settingError(
      connection,
      'does not name a server. Set server to a host name, such as git.example.org, or baseurl to an address ' +
        'with no password in it, such as https://example.org/git',
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}

/** A token goes into headers, and the error for an invalid header would reveal it, so it is validated here. */
export function tokenSetting(connection: ConnectionSettings, key: string): string | undefined {
  const token = textSetting(connection, key);
  if (token === undefined || /^[!-~]+$/.test(token)) return token;
  throw settingError(connection, `has a space or an unusual character in ${key}. Copy the token again.`);
}
