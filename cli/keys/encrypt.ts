import { isUtf8 } from 'node:buffer';
import { createPublicKey, type KeyObject } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { encryptText } from '../../keys/oaep.ts';
import { UserError } from '../../model/faults/errors.ts';
import { download, findNode, type ApiOptions } from '../api/client.ts';
import { soleTenant, tenantPath } from '../api/tenants.ts';
import { UsageError } from '../program.ts';
import { readUserFile, writeUserFile } from './files.ts';

const MAX_VALUE_BYTES = 128 * 1024;
const MIN_KEY_BITS = 2048;
const LINE = /.{1,76}/g;

export interface EncryptOptions extends ApiOptions {
  readonly project?: string;
  readonly tenant?: string;
  readonly publicKey?: string;
  readonly secretName: string;
  readonly fieldName: string;
  readonly infile?: string;
  readonly outfile?: string;
  readonly strip: boolean;
}

/** The value is encrypted on this machine, and is never sent anywhere. */
export async function encrypt(options: EncryptOptions): Promise<void> {
  const pem = options.publicKey === undefined ? await fetchKey(options) : readUserFile(options.publicKey);
  const key = parseKey(pem);
  const value = await readValue(options);
  const chunks = encryptText(key, value).map(
    (chunk) => `        - ${chunk.match(LINE)?.join('\n          ') ?? ''}\n`,
  );

  const yaml =
    `- secret:\n    name: ${scalar(options.secretName)}\n    data:\n` +
    `      ${scalar(options.fieldName)}: !encrypted/pkcs1-oaep\n${chunks.join('')}`;
  if (options.outfile === undefined) process.stdout.write(yaml);
  else writeUserFile(options.outfile, yaml);
}

async function fetchKey(options: EncryptOptions): Promise<Buffer> {
  if (options.project === undefined)
    throw new UsageError('Name the project with --project, or give --public-key.');

  const node = await findNode(options);
  const tenant = options.tenant ?? (await soleTenant(node));
  const project = options.project.split('/').map(encodeURIComponent).join('/');
  return (await download(node, `${tenantPath(tenant)}/key/${project}.pub`)).bytes;
}

function parseKey(pem: Buffer): KeyObject {
  try {
    const key = createPublicKey(pem);
    if (key.asymmetricKeyType === 'rsa' && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= MIN_KEY_BITS)
      return key;
  } catch {
    // Text that is not a key gets the same advice as a key of the wrong kind.
  }
  throw new UserError(
    `The key is not an RSA key of ${MIN_KEY_BITS} bits or more in PEM. Use the project's published key.`,
  );
}

async function readValue({ infile, strip }: EncryptOptions): Promise<string> {
  if (infile === undefined && process.stdin.isTTY) console.error('Type the value, then Enter and Ctrl-D.');
  const bytes = infile === undefined ? await buffer(process.stdin) : readUserFile(infile);

  if (!isUtf8(bytes)) throw new UserError('A secret is UTF-8 text. Encode this one first, as with base64.');
  if (bytes.length > MAX_VALUE_BYTES) {
    throw new UserError(`The value has more than ${MAX_VALUE_BYTES} bytes. Encrypt a key to it instead.`);
  }

  const value = strip ? bytes.toString().trim() : bytes.toString();
  if (value === '') throw new UserError('The value is empty. Give it on standard input, or with --infile.');
  return value;
}

/** Quotes the text, unless YAML is certain to read it unchanged. */
function scalar(text: string): string {
  const isPlain = /^[a-z][\w./-]*$/i.test(text) && !/^(yes|no|on|off|true|false|null)$/i.test(text);
  return isPlain ? text : JSON.stringify(text);
}
