/** What people do at a real Gitea, by its API and by git. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

import { asciiJson } from '../../../drivers/gitea/api/client.ts';
import { git, GIT_ENV, TestRepository, type Files } from '../../support/git.ts';
import type { Proposal, Proposed } from '../forge.ts';
import { GiteaFront, WEBHOOK_PATH } from './front.ts';
import { ADMIN, GiteaServer, PASSWORD, type Sections } from './server.ts';

/** Gitea reserves the name `org`. */
export const OWNER = 'acme';
export const APP = `${OWNER}/app`;
export const LIB = `${OWNER}/lib`;

export const SECRET = 'webhook-secret';
export const BOT = 'sluice';
export const BOT_SCOPES = ['write:repository', 'write:issue', 'read:user', 'read:organization'];

/** What each account may do in every project. The stranger may only read it, and fork it. */
const ROLES = { [BOT]: 'admin', author: 'write', reviewer: 'write', stranger: 'read' };

export interface GiteaPull extends Proposed {
  /** The head branch, and the project that has it. */
  head: string;
  from: string;
  author: string;
}

export interface GiteaOptions {
  /** Further keys of the connection. */
  settings?: Record<string, string>;
  /** Further settings of the server. */
  server?: Sections;
  /** With `false`, a new project gets no webhook, and keeps Gitea's defaults for merging. */
  isPrepared?: boolean;
}

export class GiteaForge extends GiteaFront {
  readonly driver = 'gitea';
  readonly owner = OWNER;
  readonly mergeOptions = { status: 'success', merge: true };
  readonly server = new GiteaServer();
  token = '';

  readonly #folder: string;
  readonly #options: GiteaOptions;
  readonly #clones = new Map<string, TestRepository>();
  readonly #tokens = new Map<string, string>();
  #branches = 0;

  constructor(folder: string, options: GiteaOptions = {}) {
    super();
    this.#folder = folder;
    this.#options = options;
  }

  get settings() {
    return { baseurl: this.url, api_token: this.token, webhook_token: SECRET, ...this.#options.settings };
  }

  async start() {
    await this.listen();
    await this.server.install(this.url, this.#options.server);
    this.target = this.server.url;

    for (const user of Object.keys(ROLES)) await this.addUser(user);
    await this.api('POST /orgs', { username: OWNER });
    this.token = await this.newToken(BOT, BOT_SCOPES);
  }

  async stop() {
    await this.close();
    await this.server.remove();
  }

  /** Calls Gitea's API as a user, past the front, so that the request is not counted. */
  async api(route: string, body?: object, user = ADMIN) {
    const [method, path] = route.split(' ');
    const authorization = path.includes('/tokens')
      ? `Basic ${btoa(`${ADMIN}:${PASSWORD}`)}`
      : `token ${this.server.adminToken}`;
    const headers = { authorization, sudo: user, 'content-type': 'application/json' };

    const reply = await fetch(`${this.server.url}/api/v1${path}`, {
      method,
      headers,
      body: body && asciiJson(body),
    });
    const answer = await reply.text();
    if (!reply.ok) throw new Error(`${route} was answered with ${reply.status}: ${answer}`);
    return answer ? JSON.parse(answer) : undefined;
  }

  addUser(username: string) {
    const account = {
      username,
      email: `${username}@example.org`,
      password: PASSWORD,
      must_change_password: false,
    };
    return this.api('POST /admin/users', account);
  }

  async newToken(user: string, scopes = ['all']): Promise<string> {
    return (await this.api(`POST /users/${user}/tokens`, { name: crypto.randomUUID(), scopes })).sha1;
  }

  /** Makes a private project whose branch `main` holds a README, unless it exists. Gives Gitea's bare repository. */
  async createProject(project = APP) {
    if (this.#clones.has(project)) return this.server.gitDirOf(project);

    const clone = new TestRepository(join(this.#folder, 'clones'), project);
    this.#clones.set(project, clone);
    await this.api(`POST /orgs/${OWNER}/repos`, {
      name: project.split('/')[1],
      private: true,
      default_branch: 'main',
    });
    for (const [user, permission] of Object.entries(ROLES))
      await this.api(`PUT /repos/${project}/collaborators/${user}`, { permission });

    await this.setRef(project, 'refs/heads/main', clone.commit({ README: `${project}\n` }));
    if (this.#options.isPrepared !== false) await this.#prepare(project);
    return this.server.gitDirOf(project);
  }

  /** Gitea's own repository, to be read and not written. */
  repo(project = APP) {
    const run = (...args: string[]) =>
      git(this.#folder, ['--git-dir', this.server.gitDirOf(project), ...args]);
    return {
      path: this.server.gitDirOf(project),
      git: run,
      ref: (name: string) => run('for-each-ref', '--format=%(objectname)', name) || undefined,
      paths: (commit: string) => run('ls-tree', '-r', '-z', '--name-only', commit).split('\0').slice(0, -1),
    };
  }

  tip(branch = 'main', project = APP) {
    return this.repo(project).ref(`refs/heads/${branch}`);
  }

  /** Protects a branch, so that only Sluice's account may push. */
  protect(rule: object = {}, project = APP) {
    const pushing = { enable_push: true, enable_push_whitelist: true, push_whitelist_usernames: [BOT] };
    return this.api(`POST /repos/${project}/branch_protections`, { rule_name: 'main', ...pushing, ...rule });
  }

  /** Writes a commit in the authors' clone, on a commit or a ref of the project. */
  commit(files: Files, parent: string, project = APP, message?: string) {
    const clone = this.#clones.get(project)!;
    const id = parent.startsWith('refs/') ? this.repo(project).ref(parent)! : parent;

    // Gitea's folder belongs to another user, which git allows only if it is named outright.
    const objects = `git --git-dir='${this.server.gitDirOf(project)}' pack-objects --quiet --revs --stdout`;
    if (!clone.ref(`${id}^{commit}`))
      clone.git('-c', `alias.copy=!echo ${id} | ${objects} | git unpack-objects -q`, 'copy');
    return clone.commit(files, id, message);
  }

  /** Pushes by force. `null` deletes the ref. `to` may name a fork of the project. */
  async setRef(project: string, ref: string, commit: string | null, { user = 'author', to = project } = {}) {
    await this.pushRefs(project, [`+${commit ?? ''}:${ref}`], { user, to });
  }

  async pushRefs(project: string, refspecs: string[], { user = 'author', to = project } = {}) {
    if (!this.#tokens.has(user)) this.#tokens.set(user, await this.newToken(user));

    const login = `http.extraHeader=Authorization: token ${this.#tokens.get(user)}`;
    const args = ['-c', login, 'push', '--quiet', `${this.server.url}/${to}.git`, ...refspecs];
    await promisify(execFile)('git', args, { cwd: this.#clones.get(project)!.path, env: GIT_ENV });
  }

  async push(files: Files, branch = 'main', project = APP, user = 'author') {
    const commit = this.commit(files, this.tip(branch, project) ?? 'refs/heads/main', project);
    this.#expect(`"after": "${commit}"`);
    await this.setRef(project, `refs/heads/${branch}`, commit, { user });
    return commit;
  }

  async tag(name: string, project = APP) {
    await this.api(`POST /repos/${project}/tags`, { tag_name: name, target: 'main' }, 'author');
  }

  /** With `isFromFork`, the stranger proposes it from a fork. */
  async propose(
    files: Files,
    proposal: Proposal & { title?: string; isFromFork?: boolean } = {},
  ): Promise<GiteaPull> {
    const { project = APP, branch = 'main', text: body = '', parent = `refs/heads/${branch}` } = proposal;
    const count = ++this.#branches;
    const { head = `change-${count}`, title = `Change ${count}` } = proposal;
    const [author, from] = proposal.isFromFork
      ? ['stranger', await this.#forkOf(project)]
      : ['author', project];

    const commit = this.commit(files, parent, project, `Commit of ${head}`);
    await this.setRef(project, `refs/heads/${head}`, commit, { user: author, to: from });

    const fields = { title, body, base: branch, head: from === project ? head : `${author}:${head}` };
    const { number } = await this.api(`POST /repos/${project}/pulls`, fields, author);
    return {
      project,
      number,
      branch,
      commit,
      address: `${this.url}/${project}/pulls/${number}`,
      head,
      from,
      author,
    };
  }

  async update(pull: GiteaPull, files: Files, parent = `refs/heads/${pull.branch}`) {
    pull.commit = this.commit(files, parent, pull.project, 'Amended');
    this.#expect('"synchronized"', pull.commit);
    await this.setRef(pull.project, `refs/heads/${pull.head}`, pull.commit, {
      user: pull.author,
      to: pull.from,
    });
  }

  /** Changes the title, the body, the base or the state. */
  async edit(pull: GiteaPull, fields: { title?: string; body?: string; base?: string; state?: string }) {
    await this.api(`PATCH /repos/${pull.project}/pulls/${pull.number}`, fields, pull.author);
    pull.branch = fields.base ?? pull.branch;
  }

  abandon(pull: GiteaPull) {
    return this.edit(pull, { state: 'closed' });
  }

  approve(pull: GiteaPull, user = 'reviewer') {
    return this.review(pull, 'APPROVED', user);
  }

  review({ project, number, commit }: GiteaPull, event: string, user = 'reviewer') {
    return this.api(
      `POST /repos/${project}/pulls/${number}/reviews`,
      { event, body: 'Read.', commit_id: commit },
      user,
    );
  }

  dismiss({ project, number }: GiteaPull, review: { id: number }) {
    return this.api(`POST /repos/${project}/pulls/${number}/reviews/${review.id}/dismissals`, {
      message: 'No.',
    });
  }

  comment({ project, number }: GiteaPull, body: string, user = 'reviewer') {
    return this.api(`POST /repos/${project}/issues/${number}/comments`, { body }, user);
  }

  setStatus({ project, commit }: GiteaPull, context: string, state: string) {
    return this.api(`POST /repos/${project}/statuses/${commit}`, { context, state }, 'reviewer');
  }

  /** The pull request as Gitea has it now. */
  read({ project, number }: GiteaPull) {
    return this.api(`GET /repos/${project}/pulls/${number}`);
  }

  /** The latest state of each status, by name. */
  async statuses({ project, commit }: GiteaPull): Promise<Record<string, string>> {
    const { statuses } = await this.api(`GET /repos/${project}/commits/${commit}/status?limit=50`);
    return Object.fromEntries((statuses ?? []).map(({ context, status }) => [context, status]));
  }

  async reports({ project, number }: GiteaPull): Promise<string[]> {
    const comments = await this.api(`GET /repos/${project}/issues/${number}/comments`);
    return comments.filter(({ user }) => user.login === BOT).map(({ body }) => body);
  }

  /** The one comment that is edited in place, as people see it. */
  async summary(pull: GiteaPull): Promise<string> {
    const summaries = (await this.reports(pull)).filter((body) => body.includes('<!-- sluice summary -->'));
    if (summaries.length > 1) throw new Error(`${pull.address} has ${summaries.length} summaries.`);
    return summaries[0]?.replace(/<!--.*-->/g, '') ?? '';
  }

  #expect(...texts: string[]) {
    if (this.#options.isPrepared !== false) this.expectWebhook(...texts);
  }

  async #prepare(project: string) {
    const config = { url: this.url + WEBHOOK_PATH, content_type: 'json', secret: SECRET };
    const events = ['push', 'delete', 'status', 'pull_request', 'issue_comment'];
    await this.api(`POST /repos/${project}/hooks`, { type: 'gitea', active: true, config, events });
    await this.api(`PATCH /repos/${project}`, { has_pull_requests: true, allow_manual_merge: true });
  }

  async #forkOf(project: string) {
    const fork = `stranger/${project.split('/')[1]}`;
    await this.api(`GET /repos/${fork}`).catch(() =>
      this.api(`POST /repos/${project}/forks`, {}, 'stranger'),
    );
    return fork;
  }
}
