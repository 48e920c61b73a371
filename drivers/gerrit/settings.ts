import { homedir } from 'node:os';
import { join } from 'node:path';

import type { ConnectionSettings } from '../../config/site/site.ts';
import {
  baseUrlSetting,
  flagSetting,
  numberSetting,
  reconcileIntervalMs,
  settingError,
  textSetting,
} from '../remote/settings.ts';

export interface SshSettings {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly keyFile: string;
  readonly knownHostsFile: string;
  readonly keepAliveMs: number;
}

export interface GerritSettings {
  readonly baseUrl: string;
  readonly user: string;
  /** If there is a password, queries, reviews and git go over HTTP rather than SSH. */
  readonly password?: string;
  readonly verifyTls: boolean;
  readonly gitOverSsh: boolean;
  readonly ssh: SshSettings;
  /** The interval is zero if events come from the stream. */
  readonly pollIntervalMs: number;
  readonly reconcileIntervalMs: number;
  readonly replicationDelayMs: number;
  readonly takesCommands: boolean;
}

export function readSettings(connection: ConnectionSettings): GerritSettings {
  const text = (key: string) => textSetting(connection, key);
  const [user = 'zuul', password, server = ''] = [text('user'), text('password'), text('server')];
  const streams = flagSetting(connection, 'stream_events', true);

  if ((text('auth_type') ?? 'basic') !== 'basic') {
    const message = 'has an auth_type that Sluice lacks. Use basic, or remove password to use SSH alone.';
    throw settingError(connection, message);
  }

  return {
    baseUrl: baseUrlSetting(connection, server),
    user,
    password,
    verifyTls: flagSetting(connection, 'verify_ssl', true),
    gitOverSsh: password === undefined || flagSetting(connection, 'git_over_ssh', false),
    ssh: {
      host: text('ssh_server') ?? server,
      port: numberSetting(connection, 'port', 29418),
      user,
      keyFile: text('sshkey') ?? join(homedir(), '.ssh/id_rsa'),
      knownHostsFile: text('known_hosts') ?? join(homedir(), '.ssh/known_hosts'),
      keepAliveMs: 1000 * numberSetting(connection, 'keepalive', 60),
    },
    pollIntervalMs: streams ? 0 : 1000 * Math.max(0.1, numberSetting(connection, 'poll_interval', 30)),
    reconcileIntervalMs: reconcileIntervalMs(connection),
    replicationDelayMs: 1000 * numberSetting(connection, 'replication_delay', 0),
    takesCommands: flagSetting(connection, 'commands', true),
  };
}
