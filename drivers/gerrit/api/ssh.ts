/** SSH sessions with a Gerrit whose host key is known. */
import { readFile } from 'node:fs/promises';
import ssh2, { type Client, type ClientChannel, type ServerHostKeyAlgorithm } from 'ssh2';

import { knownKeysOf } from '../../../git/remote/known-hosts.ts';
import { messageOf } from '../../../model/faults/errors.ts';
import { Unavailable } from '../../../model/faults/failure.ts';
import { clip, MAX_LINE_LENGTH } from '../../change-text.ts';
import { NoAnswer, Refusal } from '../../remote/requests/errors.ts';
import type { SshSettings } from '../settings.ts';

const TIMEOUT_MS = 60_000;
const MAX_OUTPUT_BYTES = 32 * 2 ** 20;

/** Matches what a command prints when the fault is the server's own. */
const PASSING_FAULT = /internal server error|lock.?failure|too many concurrent|shutting down/i;

/** Every failure is `Unavailable`, since a missing or refused key can be corrected while Sluice waits. */
export async function connect(settings: SshSettings, signal: AbortSignal): Promise<Client> {
  const client = new ssh2.Client();
  const end = () => client.destroy();
  signal.throwIfAborted();

  try {
    await handshake(client, settings, signal);
  } catch (error) {
    end();
    const isRefused = (error as { level?: string }).level === 'client-authentication';
    const cause = isRefused
      ? `Gerrit refuses this connection's credential, the sshkey of the user ${settings.user}. Correct it.`
      : messageOf(error);
    throw new Unavailable(`There is no SSH session with ${settings.host}. ${cause}`);
  }
  signal.addEventListener('abort', end);
  return client.setNoDelay(true).once('close', () => signal.removeEventListener('abort', end));
}

async function handshake(client: Client, settings: SshSettings, signal: AbortSignal): Promise<void> {
  const { host, port, user, keyFile, knownHostsFile, keepAliveMs } = settings;
  const known = (await knownKeysOf(host, port, knownHostsFile)).map((line) => line.split(' '));
  const privateKey = await readFile(keyFile);
  const algorithms = known.flatMap(([type]) =>
    type === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256', type] : type,
  );

  const wrongKey = `Its host key is not the one in ${knownHostsFile}. If it was changed on purpose, replace it there.`;

  await new Promise<void>((resolve, reject) => {
    const abort = () => reject(new Error('The connection was closed.'));
    const hostVerifier = (key: Buffer): boolean => {
      const isKnown = known.some(([, text]) => text === key.toString('base64'));
      if (!isKnown) reject(new Error(wrongKey));
      return isKnown;
    };

    if (signal.aborted) return abort();
    signal.addEventListener('abort', abort);
    for (const event of ['ready', 'close'] as const)
      client.once(event as 'close', () => signal.removeEventListener('abort', abort));

    client.on('ready', resolve).on('error', reject).on('close', abort);
    client.connect({
      host,
      port,
      username: user,
      privateKey,
      hostVerifier,
      readyTimeout: TIMEOUT_MS,
      keepaliveInterval: keepAliveMs,
      keepaliveCountMax: 2,
      algorithms: { serverHostKey: algorithms as ServerHostKeyAlgorithm[] },
    });
  });
}

/** Starts a command. Gerrit splits the command line as a shell would, but expands nothing. */
export function start(client: Client, words: readonly string[]): Promise<ClientChannel> {
  const line = words
    .map((word) => (/^[\w,.=-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`))
    .join(' ');

  return new Promise<ClientChannel>((resolve, reject) => {
    client.exec(line, (error, channel) => (error ? reject(error) : resolve(channel)));
  }).catch((error: unknown) => {
    throw new Unavailable(`Gerrit does not start a command (${messageOf(error)}).`);
  });
}

/** Runs a command and returns its output. */
export type RunCommand = (words: readonly string[], input?: string) => Promise<string>;

/** All commands share one session, which is opened when it is needed. */
export function commandRunner(settings: SshSettings, signal: AbortSignal): RunCommand {
  let session: Promise<Client> | undefined;
  const forget = () => (session = undefined);

  async function open(): Promise<Client> {
    try {
      return (await connect(settings, signal)).once('close', forget);
    } catch (error) {
      forget();
      throw error;
    }
  }

  return async (words, input = '') => {
    const client = await (session ??= open());
    const timer = setTimeout(() => client.destroy(), TIMEOUT_MS);
    try {
      const { code, output, errors } = await outcomeOf(await start(client, words), input);
      if (code === 0) return output;

      const reason = clip(`${errors} ${output}`.replace(/\s+/g, ' ').trim(), MAX_LINE_LENGTH);
      if (typeof code !== 'number' || PASSING_FAULT.test(reason))
        throw new NoAnswer(`Gerrit broke off a command. ${reason}`.trim());
      throw new Refusal(words.slice(0, 2).join(' '), code, reason);
    } finally {
      clearTimeout(timer);
    }
  };
}

type Outcome = Readonly<{ code: unknown; output: string; errors: string }>;

function outcomeOf(channel: ClientChannel, input: string): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const texts = { output: '', errors: '' };
    const gather = (name: keyof typeof texts) => (text: string) => {
      if (texts[name].length < MAX_OUTPUT_BYTES) return void (texts[name] += text);
      reject(new Error(`Gerrit's answer has more than ${MAX_OUTPUT_BYTES} bytes.`));
      channel.destroy();
    };

    channel.setEncoding('utf8').on('data', gather('output'));
    channel.on('error', () => undefined);
    channel.stderr.setEncoding('utf8').on('data', gather('errors'));
    channel.on('close', (code: unknown) => setImmediate(() => resolve({ code, ...texts })));
    channel.end(input);
  });
}
