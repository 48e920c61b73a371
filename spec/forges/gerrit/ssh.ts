/** The stand-in's SSH port: `gerrit query`, `gerrit review`, `gerrit stream-events`, and git. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import ssh2 from 'ssh2';

import { GIT_ENV } from '../../support/git.ts';
import type { GerritBackend } from './backend.ts';
import { account, current, LABELS, refOf, Refused, type GerritChange } from './change.ts';
import { search } from './search.ts';

const flags = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, { type: 'boolean' } as const]));
const text = { type: 'string' } as const;

const OPTIONS = {
  query: {
    format: text,
    start: text,
    ...flags('current-patch-set', 'patch-sets', 'commit-message', 'comments', 'submit-records', 'files'),
  },
  review: { project: text, ...flags('json', 'submit', 'abandon') },
};

export function makeKey(path: string): string {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', path]);
  return readFileSync(`${path}.pub`, 'utf8').split(' ').slice(0, 2).join(' ');
}

export class SshServer {
  readonly keyFile: string;
  readonly knownHostsFile: string;
  readonly streams = new Set();
  port = 0;
  mayStream = true;
  mayLogIn = true;
  /** How often a client has come as far as to offer its key. */
  logins = 0;

  readonly #forge: GerritBackend;
  readonly #clients = new Set();
  readonly #userKey;
  readonly #hostKey: string;
  readonly #server;

  constructor(forge: GerritBackend) {
    this.#forge = forge;
    [this.keyFile, this.knownHostsFile] = [join(forge.folder, 'user key'), join(forge.folder, 'known hosts')];
    this.#userKey = ssh2.utils.parseKey(makeKey(this.keyFile));
    this.#hostKey = makeKey(join(forge.folder, 'host_key'));
    this.#server = new ssh2.Server({ hostKeys: [readFileSync(join(forge.folder, 'host_key'))] }, (client) =>
      this.#welcome(client),
    );
  }

  async start() {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = this.#server.address().port;
    this.trust(this.#hostKey);
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    for (const client of this.#clients) client._sock.destroy();
    this.streams.clear();
    await closed;
  }

  trust(key = this.#hostKey) {
    writeFileSync(this.knownHostsFile, `[127.0.0.1]:${this.port} ${key}\n`);
  }

  emit(event: object) {
    for (const stream of this.streams) stream.write(`${JSON.stringify(event)}\n`);
  }

  #welcome(client) {
    this.#clients.add(client.setNoDelay(true));
    client.on('error', () => undefined).on('close', () => this.#clients.delete(client));

    client.on('authentication', (attempt) => {
      this.logins++;
      const isKnown =
        this.mayLogIn &&
        attempt.username === 'sluice' &&
        attempt.key?.data.equals(this.#userKey.getPublicSSH());
      if (isKnown && (!attempt.signature || this.#userKey.verify(attempt.blob, attempt.signature) === true))
        attempt.accept();
      else attempt.reject(['publickey']);
    });
    client.on('session', (open) =>
      open().on('exec', (accept, _reject, { command }) => this.#serve(accept(), split(command))),
    );
  }

  async #serve(channel, [program, command, ...args]: string[]) {
    channel.on('error', () => undefined);
    if (program === 'git-upload-pack') return this.#uploadPack(channel, command!.slice(1));
    if (command === 'stream-events' && this.mayStream)
      return this.streams.add(channel.on('close', () => this.streams.delete(channel)).resume());

    this.#forge.requests.push(`gerrit ${command}`);
    try {
      if (command === 'stream-events')
        throw new Refused(1, 'Capability streamEvents is required to access this resource');
      const { values, positionals } = parseArgs({ args, options: OPTIONS[command!], allowPositionals: true });
      if (command === 'query') channel.write(this.#query(values, positionals.join(' ')));
      else this.#review(values, positionals, values.json ? await inputOf(channel) : '');
      channel.exit(0);
    } catch (error) {
      if (!(error instanceof Refused)) this.#forge.faults.push(error.stack);
      channel.stderr.write(`error: ${error.message}\n`);
      channel.exit(1);
    }
    channel.resume().end();
  }

  #uploadPack(channel, project: string) {
    const args = [
      '-c',
      'uploadpack.allowReachableSHA1InWant=true',
      'upload-pack',
      join(this.#forge.folder, 'forge', `${project}.git`),
    ];
    const child = spawn('git', args, { env: GIT_ENV });
    channel.pipe(child.stdin.on('error', () => undefined));
    child.stdout.pipe(channel, { end: false });
    child.stderr.pipe(channel.stderr, { end: false });
    child.on('close', (code) => channel.write('', () => (channel.exit(code ?? 1), channel.end())));
  }

  #query(options, query: string): string {
    const limit = Number(/ limit:(\d+)$/.exec(query)?.[1] ?? 500);
    const rest = search(this.#forge.visible, query.replace(/ limit:\d+$/, '')).slice(
      Number(options.start ?? 0),
    );
    const rows = rest.slice(0, limit).map((change) => changeAttribute(this.#forge, change, options));
    return [...rows, { type: 'stats', rowCount: rows.length, moreChanges: rest.length > limit }]
      .map((row) => `${JSON.stringify(row)}\n`)
      .join('');
  }

  #review(options, [name = '']: string[], input: string) {
    const [number, patchset] = name.split(',').map(Number);
    const change = this.#forge.changes.find(
      (each) => each.number === number && each.project === options.project,
    );
    if (!change) throw new Refused(1, `"${name}" no such patch set`);
    if (options.json && options.submit) throw new Error('json and submit actions are mutually exclusive');

    if (options.json) this.#forge.review(change, 'sluice', JSON.parse(input), patchset);
    if (options.submit) this.#forge.submit(change, patchset!);
    if (options.abandon) this.#forge.abandon(change);
  }
}

/** Quotes and backslashes, as a shell reads them. */
function split(line: string): string[] {
  const words = line.match(/(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\])+/g) ?? [];
  return words.map((word) => word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, '$1$2$3'));
}

async function inputOf(channel): Promise<string> {
  const chunks: Buffer[] = [];
  await once(
    channel.on('data', (chunk) => chunks.push(chunk)),
    'end',
  );
  return Buffer.concat(chunks).toString();
}

function changeAttribute(forge: GerritBackend, change: GerritChange, options) {
  const { project, branch, topic, id, number, status, hashtags } = change;
  const labels = LABELS.map((label) => ({ label, status: forge.labelStatus(change, label) }));
  const isReady = labels.every((label) => ['OK', 'MAY'].includes(label.status));

  const patchSets = change.patchsets.map((patchset, index) => ({
    number: index + 1,
    revision: patchset.commit,
    parents: [patchset.parent, ...patchset.otherParents],
    ref: refOf(change, index + 1),
    uploader: account(patchset.uploader),
    createdOn: patchset.at,
    ...(options.files && { files: forge.filesOf(change, patchset).map((file) => ({ file })) }),
    ...(options.comments && {
      comments: patchset.comments.map(({ path, user, message }) => ({
        file: path,
        reviewer: account(user),
        message,
      })),
    }),
  }));
  const approvals = current(change).votes.map(({ user, label, value, at }) => ({
    type: label,
    value: String(value),
    grantedOn: at,
    by: account(user),
  }));

  return {
    project,
    branch,
    topic,
    id,
    number,
    status,
    subject: `Change ${number}`,
    owner: account('author'),
    lastUpdated: change.updated,
    ...(change.wip && { wip: true }),
    ...(hashtags.length > 0 && { hashtags }),
    ...(options['commit-message'] && { commitMessage: change.message }),
    ...(options.comments && {
      comments: change.messages.map(({ user, text, at }) => ({
        reviewer: account(user),
        message: text,
        timestamp: at,
      })),
    }),
    ...(options['submit-records'] && { submitRecords: [{ status: isReady ? 'OK' : 'NOT_READY', labels }] }),
    ...(options['current-patch-set'] && { currentPatchSet: { ...patchSets.at(-1), approvals } }),
    ...(options['patch-sets'] && { patchSets }),
  };
}
