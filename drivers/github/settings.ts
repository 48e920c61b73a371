import { createPrivateKey } from 'node:crypto';

import type { ConnectionSettings } from '../../config/site/site.ts';
import {
  baseUrlSetting,
  fileSetting,
  flagSetting,
  settingError,
  textSetting,
  tokenSetting,
} from '../remote/settings.ts';

export interface GithubSettings {
  readonly baseUrl: string;
  readonly apiUrl: string;
  readonly app?: { readonly appId: string; readonly privateKey: string };
  readonly token?: string;
  readonly webhookSecret?: string;
  readonly sshKeyFile?: string;
  readonly verifyTls: boolean;
}

export function readSettings(connection: ConnectionSettings): GithubSettings {
  const baseUrl = baseUrlSetting(connection, 'github.com');

  return {
    baseUrl,
    apiUrl: apiUrlOf(baseUrl),
    app: appOf(connection),
    token: tokenSetting(connection, 'api_token'),
    webhookSecret: textSetting(connection, 'webhook_token'),
    sshKeyFile: textSetting(connection, 'sshkey'),
    verifyTls: flagSetting(connection, 'verify_ssl', true),
  };
}

export function apiUrlOf(baseUrl: string): string {
  const { host } = new URL(baseUrl);
  return host === 'github.com' || host.endsWith('.ghe.com') ? `https://api.${host}` : `${baseUrl}/api/v3`;
}

function appOf(connection: ConnectionSettings): GithubSettings['app'] {
  const [appId, key] = [textSetting(connection, 'app_id'), fileSetting(connection, 'app_key')];
  if (appId === undefined && key === undefined) return undefined;
  if (appId === undefined || key === undefined) {
    throw settingError(connection, 'has only one of app_id and app_key. Set both, or neither.');
  }

  try {
    return { appId, privateKey: createPrivateKey(key).export({ type: 'pkcs8', format: 'pem' }).toString() };
  } catch {
    throw settingError(connection, "has an app_key that is no private key. Generate one on the app's page.");
  }
}
