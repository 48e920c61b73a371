/** The part of a stand-in that every remote forge has: real repositories, served by real git, and an API that can fail. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';

import { git, GIT_ENV, TestRepository, type Files } from '../support/git.ts';
import { APP, type TestForge } from './forge.ts';

export const NO_COMMIT = '0'.repeat(40);

/** A forge works through a push in the background. */
const PUSH_DELAY_MS = 150;

export interface Request {
  method: string;
  url: URL;
  headers: IncomingHttpHeaders;
  /** Parsed from JSON. */
  body;
}

export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  body?: unknown;
}

export type Method = 'merge' | 'fast-forward' | 'squash' | 'rebase' | 'cherry-pick';

export abstract class ForgeServer {
  readonly folder: string;
  url = '';
  receiver: TestForge['receiver'];
  /** Every request to its API, such as `GET /api/v4/user`. */
  readonly requests: string[] = [];
  fetches = 0;
  /** Present names, by those from before a renaming. */
  readonly formerNames = new Map<string, string>();
  /** Where Sluice, or the stand-in itself, has broken the forge's rules. Every test ends by expecting none. */
  readonly faults: string[] = [];
  /** Answers in the forge's place. `proceed` gives what the forge would have answered. */
  intercept?: (request: Request, proceed: () => Promise<Reply>) => Reply | Promise<Reply> | undefined;
  /** Answers a request of git's in the forge's place, with a status. */
  interceptGit?: (project: string) => number | undefined;
  /** Webhooks wait while this is pending. */
  webhooks: Promise<unknown> = Promise.resolve();

  readonly #repos = new Map<string, TestRepository>();
  readonly #server = createServer((request, response) => {
    void this.#serve(request, response).catch((error) => {
      if (!request.destroyed || request.complete) this.faults.push(error.stack);
      response.destroy();
    });
  });

  constructor(folder: string) {
    this.folder = folder;
  }

  protected abstract answer(request: Request): Reply | Promise<Reply>;
  protected abstract mayFetch(project: string, user?: string, password?: string): boolean;
  protected abstract refMoved(project: string, ref: string, before: string, after: string): void;

  /** Does what the forge does some time after a push by git. `after` is absent for a branch that was deleted. */
  protected afterPush?(project: string, branch: string, after: string | undefined): void;
  protected hookAnswered?(status: number | undefined): void;

  get isHookDisabled() {
    return false;
  }

  /** After a stop, it starts at the same address. */
  async start() {
    await once(this.#server.listen(Number(URL.parse(this.url)?.port ?? 0), '127.0.0.1'), 'listening');
    this.url = `http://127.0.0.1:${this.#server.address().port}`;
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  repo(project = APP) {
    if (!this.#repos.has(project)) {
      const repo = new TestRepository(join(this.folder, 'forge'), project);
      repo.push({ README: `${project}\n` });
      this.#repos.set(project, repo);
    }
    return this.#repos.get(project)!;
  }

  /** GitHub and GitLab take a name in any case, and an old name for a new one. */
  trueName(written: string) {
    const name = this.formerNames.get(written) ?? written;
    return [...this.#repos.keys()].find((project) => project.toLowerCase() === name.toLowerCase()) ?? name;
  }

  /** Makes git show none of these refs, as a forge does whose storage or permissions are at fault. */
  hideRefs(prefix: string | undefined, project = APP) {
    this.repo(project).git('config', 'transfer.hideRefs', prefix ?? 'refs/nothing');
  }

  /** Has every push by git rejected with these words, as protection does. */
  rejectPushes(words: string, project = APP) {
    const hooks = join(this.repo(project).path, 'hooks');
    mkdirSync(hooks, { recursive: true });
    writeFileSync(join(hooks, 'pre-receive'), `#!/bin/sh\necho "${words}" >&2\nexit 1\n`, { mode: 0o755 });
  }

  contains(project: string, tip: string, commit: string) {
    return this.repo(project).git('rev-list', '-1', `${tip}..${commit}`) === '';
  }

  /** Makes many branches at once, and tells nobody. */
  addBranches(names: string[]) {
    const tip = this.tip()!;
    this.repo().setRefs(Object.fromEntries(names.map((name) => [`refs/heads/${name}`, tip])));
  }

  has(project: string) {
    return this.#repos.has(project);
  }

  tip(branch = 'main', project = APP) {
    return this.repo(project).ref(`refs/heads/${branch}`);
  }

  branches(project: string) {
    return this.repo(project).git('for-each-ref', '--format=%(refname:lstrip=2)', 'refs/heads').split('\n');
  }

  defaultBranch(project: string) {
    return this.repo(project).git('symbolic-ref', '--short', 'HEAD');
  }

  push(files: Files, branch = 'main', project = APP) {
    const commit = this.repo(project).commit(files, this.tip(branch, project) ?? 'refs/heads/main');
    this.setRef(project, `refs/heads/${branch}`, commit);
    return commit;
  }

  tag(name: string) {
    this.setRef(APP, `refs/tags/${name}`, this.tip()!);
  }

  setRef(project: string, ref: string, commit: string | null) {
    const before = this.repo(project).ref(ref) ?? NO_COMMIT;
    this.repo(project).setRefs({ [ref]: commit });
    this.refMoved(project, ref, before, commit ?? NO_COMMIT);
  }

  /** Merges in a work tree, with git's own commands and none of Sluice's code. Gives nothing for a conflict. */
  protected mergeInto(project: string, branch: string, commit: string, method: Method): string | undefined {
    const work = mkdtempSync(join(this.folder, 'work-'));
    const run = (...args: string[]) => git(work, args);
    const { path } = this.repo(project);
    try {
      run('clone', '--quiet', '--shared', '--branch', branch, path, '.');
      if (method === 'merge') run('merge', '--no-ff', '--message=Merge', commit);
      if (method === 'fast-forward') run('merge', '--message=Merge', commit);
      if (method === 'cherry-pick') run('cherry-pick', '-x', commit);
      if (method === 'rebase') run('rebase', '--force-rebase', branch, commit);
      if (method === 'squash') run('merge', '--squash', commit);
      if (method === 'squash') run('commit', '--message=Squashed');

      run('push', '--quiet', '--force', path, 'HEAD:refs/forge/merged');
      const result = run('rev-parse', 'HEAD');
      this.setRef(project, `refs/heads/${branch}`, result);
      return result;
    } catch {
      return undefined;
    } finally {
      rmSync(work, { recursive: true, force: true });
    }
  }

  /** In order, and once: like the real ones, it does not try again. */
  protected deliver(headers: Record<string, string>, body: string) {
    this.webhooks = this.webhooks.then(async () => {
      if (this.isHookDisabled) return;

      const status = await this.receiver?.({ 'content-type': 'application/json', ...headers }, body).catch(
        () => undefined,
      );
      this.hookAnswered?.(status);
      if (status === 400 || status === 401)
        this.faults.push(`A webhook was refused with ${status}: ${body.slice(0, 200)}`);
    });
  }

  #tips(project: string) {
    return new Map(this.branches(project).map((name) => [name, this.tip(name, project)]));
  }

  #announcePush(project: string, before: Map<string, string | undefined>) {
    const after = this.#tips(project);

    for (const name of new Set([...before.keys(), ...after.keys()])) {
      if (before.get(name) === after.get(name)) continue;
      this.refMoved(
        project,
        `refs/heads/${name}`,
        before.get(name) ?? NO_COMMIT,
        after.get(name) ?? NO_COMMIT,
      );
      const notice = () => this.#server.listening && this.afterPush?.(project, name, after.get(name));
      setTimeout(notice, PUSH_DELAY_MS);
    }
  }

  async #serve(incoming, response) {
    const [url, input] = [new URL(incoming.url, this.url), await buffer(incoming)];
    const { method, headers } = incoming;
    if (/\/(info\/refs|git-upload-pack|git-receive-pack)$/.test(url.pathname))
      return this.#serveGit({ method, url, headers, body: input }, response);

    const request = {
      method,
      url,
      headers,
      body: input.length > 0 ? JSON.parse(input.toString()) : undefined,
    };
    const proceed = async () => this.answer(request);
    this.requests.push(`${method} ${decodeURIComponent(url.pathname)}`);

    const { status = 200, body, ...reply } = await (this.intercept?.(request, proceed) ?? proceed());
    response.writeHead(status, { 'content-type': 'application/json', ...reply.headers });
    response.end(typeof body === 'string' || body === undefined ? body : JSON.stringify(body));
  }

  async #serveGit({ method, url, headers, body }: Request, response) {
    const [, written = '', service] =
      /^\/(?:a\/)?(.+?)(?:\.git)?\/(info\/refs|git-upload-pack|git-receive-pack)$/.exec(url.pathname)!;
    const project = this.trueName(written);
    const status = this.interceptGit?.(project);
    if (status) return response.writeHead(status, { 'www-authenticate': 'Basic' }).end();

    const [user, password] = atob(headers.authorization?.slice('Basic '.length) ?? '').split(':');
    if (!this.mayFetch(project, user, password))
      return response.writeHead(401, { 'www-authenticate': 'Basic' }).end();

    if (service === 'info/refs') this.fetches++;
    const env = {
      ...GIT_ENV,
      GIT_PROJECT_ROOT: join(this.folder, 'forge'),
      GIT_HTTP_EXPORT_ALL: '1',
      PATH_INFO: `/${project}.git/${service}`,
      QUERY_STRING: url.search.slice(1),
      REQUEST_METHOD: method,
      REMOTE_USER: user,
      CONTENT_TYPE: headers['content-type'],
      HTTP_CONTENT_ENCODING: headers['content-encoding'],
      GIT_PROTOCOL: headers['git-protocol'] as string,
    };
    const before = service === 'git-receive-pack' ? this.#tips(project) : undefined;
    const backend = spawn('git', ['http-backend'], { env, stdio: ['pipe', 'pipe', 'ignore'] });
    backend.stdin.on('error', () => undefined).end(body);

    const output = await buffer(backend.stdout);
    if (before) this.#announcePush(project, before);

    const end = output.indexOf('\r\n\r\n');
    const { Status = '200', ...fields } = Object.fromEntries(
      output
        .toString('utf8', 0, end)
        .split('\r\n')
        .map((line) => line.split(': ')),
    );
    response.writeHead(parseInt(Status), fields).end(output.subarray(end + 4));
  }
}

/** Finds the entry whose key, such as `GET /pulls/{number}`, fits the request. */
export function route<Handler>(routes: Record<string, Handler>, method: string, path: string) {
  for (const [key, handler] of Object.entries(routes)) {
    const match = new RegExp(`^${key.replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}$`).exec(`${method} ${path}`);
    if (!match) continue;

    const parameters = Object.entries(match.groups ?? {}).map(([name, value]) => [
      name,
      decodeURIComponent(value),
    ]);
    return { key, handler, parameters: Object.fromEntries(parameters) };
  }
  return undefined;
}

/** Holds webhooks back until the function that it returns is called. */
export function holdWebhooks(forge: ForgeServer): () => void {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  forge.webhooks = forge.webhooks.then(() => released);
  return release;
}
