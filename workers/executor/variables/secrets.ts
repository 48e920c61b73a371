/** Decrypts secrets. That happens only here, just before the step that may have them. */

import { decryptText } from '../../../keys/oaep.ts';
import { mergeDeep } from '../../../model/builds/returned.ts';
import { UserError } from '../../../model/faults/errors.ts';
import type { JobSecret, Playbook } from '../../../model/job.ts';
import { isObject, type Json, type JsonObject } from '../../../model/values/json.ts';
import type { StartingBuild } from '../steps/starting-build.ts';
import { asText, parseExact } from './exact-json.ts';

const ENCRYPTED = '!encrypted/pkcs1-oaep';

export interface OpenedSecrets {
  readonly variables: JsonObject;
  /** The variables of the step's `env` that hold a field of a secret. */
  readonly environment: Readonly<Record<string, string>>;
  /** The values that were encrypted. The rest of a secret is in its repository for all to read. */
  readonly texts: readonly string[];
}

export function namesSecrets({ secrets = [], env = {} }: Playbook): boolean {
  return secrets.length > 0 || Object.values(env).some((value) => typeof value !== 'string');
}

export async function openSecrets(build: StartingBuild, playbook: Playbook): Promise<OpenedSecrets> {
  const variables = new Map<string, Json>();
  const environment = new Map<string, string>();
  const texts: string[] = [];

  for (const { variable, secret } of playbook.secrets ?? [])
    variables.set(variable, await openSecret(build, secret, texts));

  for (const [name, value] of Object.entries(playbook.env ?? {})) {
    if (typeof value === 'string') continue;

    const text = asText(await openSecret(build, value.secret, texts, value.key));
    if (text.includes('\0'))
      throw new UserError(
        `${name} cannot hold the secret ${value.secret}, which has a NUL character. Encode it.`,
      );

    // A field that is not encrypted is masked too, since whoever puts it into `env` as a secret expects that.
    texts.push(text);
    environment.set(name, text);
  }
  return { variables: Object.fromEntries(variables), environment: Object.fromEntries(environment), texts };
}

/** Decrypts a secret, or only its field `key`. Each decrypted value is added to `texts`. */
async function openSecret(build: StartingBuild, name: string, texts: string[], key?: string): Promise<Json> {
  const secret = build.job.secrets?.find((each) => each.name === name);
  if (!secret)
    throw new UserError(`The secret ${name} is not defined. Define it, or take it out of the job.`);
  if (secret.kind === 'oidc')
    throw new UserError(
      `The secret ${name} is an OIDC token, which Sluice cannot issue. Give it "data" instead.`,
    );

  const keys = await build.keystore.existing({ kind: 'secrets', project: secret.project });
  const decrypt = async (chunks: readonly string[]) => {
    for (const privateKey of keys) {
      const text = await decryptText(privateKey, chunks);
      if (text === undefined) continue;

      texts.push(text);
      return text;
    }
    throw wrongKey(secret);
  };
  const content = parseExact(await build.blobs.get<string>(secret.content));
  return decryptAll(key === undefined ? content : (content[key] ?? ''), decrypt);
}

/** Unseals what the jobs that this one depends on returned as `secret_data`. */
export async function openInherited({ keystore, request }: StartingBuild): Promise<JsonObject> {
  const { inherited, context } = request;
  const texts = (inherited?.sealed ?? []).map((sealed) => keystore.sealer.open(sealed, context.buildset));
  return (await Promise.all(texts)).map((text) => parseExact(text)).reduce(mergeDeep, {});
}

async function decryptAll(value: Json, decrypt: (chunks: string[]) => Promise<string>): Promise<Json> {
  if (Array.isArray(value))
    return Promise.all((value as readonly Json[]).map((inner) => decryptAll(inner, decrypt)));
  if (!isObject(value)) return value;

  const chunks = value[ENCRYPTED];
  if (Array.isArray(chunks)) return decrypt(chunks.map(String));

  const entries = Object.entries(value).map(
    async ([key, inner]) => [key, await decryptAll(inner, decrypt)] as const,
  );
  return Object.fromEntries(await Promise.all(entries));
}

function wrongKey({ name, project: { project } }: JobSecret): UserError {
  return new UserError(
    `The secret ${name} was not encrypted for this site's key of ${project}. ` +
      `Encrypt it again with "sluice encrypt --project ${project}", or bring its key with "sluice import-keys".`,
  );
}
