/** The keys of a `[connection]` section that say how changes land. */
import type { ConnectionSettings } from '../../../config/site/site.ts';
import type { SigningKey } from '../../../git/signing.ts';
import { choiceSetting, settingError, textSetting } from '../../remote/settings.ts';

const WAYS = ['push', 'api'] as const;
const KEYS_OF_PUSH = ['committer_name', 'committer_email', 'signing_key', 'signing_gpg_key'];

export type LandingWay = (typeof WAYS)[number];

export interface LandingSettings {
  readonly way: LandingWay;
  /** A name and an address, as git writes them. */
  readonly committer?: string;
  readonly signingKey?: SigningKey;
}

export function landingOf(connection: ConnectionSettings, defaultWay: LandingWay): LandingSettings {
  const way = choiceSetting(connection, 'landing', WAYS, defaultWay);
  const idle = way === 'api' && KEYS_OF_PUSH.find((key) => textSetting(connection, key) !== undefined);
  if (idle)
    throw settingError(
      connection,
      `has ${idle}, but the forge makes its commits. Set landing=push, or remove the key.`,
    );

  return { way, committer: committerOf(connection), signingKey: signingKeyOf(connection) };
}

function signingKeyOf(connection: ConnectionSettings): SigningKey | undefined {
  const [file, id] = [textSetting(connection, 'signing_key'), textSetting(connection, 'signing_gpg_key')];
  if (file !== undefined && id !== undefined)
    throw settingError(connection, 'has both signing_key and signing_gpg_key. Remove one.');

  if (file !== undefined) return { format: 'ssh', key: file };
  return id === undefined ? undefined : { format: 'openpgp', key: id };
}

function committerOf(connection: ConnectionSettings): string | undefined {
  const [name, email] = [
    textSetting(connection, 'committer_name'),
    textSetting(connection, 'committer_email'),
  ];
  if (name === undefined && email === undefined) return undefined;

  if (name === undefined || email === undefined)
    throw settingError(
      connection,
      'has only one of committer_name and committer_email. Set both, or neither.',
    );
  if (/[<>\n\0]/.test(name + email))
    throw settingError(
      connection,
      'has an angle bracket or a line break in committer_name or committer_email. Remove it.',
    );
  return `${name} <${email}>`;
}
