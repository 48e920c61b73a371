/** A stand-in for GitHub Enterprise Server: what people do there, and the webhooks that it sends. */
import { createHmac, generateKeyPairSync, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

import type { Files } from '../../support/git.ts';
import { APP, type Proposal, type TestForge } from '../forge.ts';
import type { Method, Request } from '../server.ts';
import { answer } from './api.ts';
import { describedPayload } from './descriptions.ts';
import { GithubState, OWN_APP, TOKEN, type Protection, type Pull } from './state.ts';

export const SECRET = 'webhook-secret';

export function now(): string {
  return new Date().toISOString().replace(/\.\d+/, '');
}

export class GithubForge extends GithubState implements TestForge {
  readonly driver = 'github';

  readonly #extraSettings: Record<string, string>;
  #lastId = 0;

  constructor(folder: string, { asApp = false, settings = {} } = {}) {
    super(folder);
    if (!asApp) this.#extraSettings = { api_token: TOKEN, ...settings };
    else {
      const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
      this.appKey = publicKey;
      writeFileSync(join(folder, 'app.pem'), privateKey.export({ type: 'pkcs1', format: 'pem' }));
      this.#extraSettings = { app_id: String(OWN_APP.id), app_key: join(folder, 'app.pem'), ...settings };
    }
  }

  get settings() {
    return { server: 'github.test', baseurl: this.url, webhook_token: SECRET, ...this.#extraSettings };
  }

  newId() {
    return ++this.#lastId;
  }

  propose(
    files: Files,
    {
      project = APP,
      branch = 'main',
      text = '',
      parent,
      head,
      draft = false,
    }: Proposal & { draft?: boolean } = {},
  ): Pull {
    const number = this.pulls.length + 1;
    const commit = this.repo(project).commit(files, parent ?? `refs/heads/${branch}`, `Change ${number}`);
    const pull: Pull = {
      project,
      number,
      branch,
      commit,
      address: `${this.url}/${project}/pull/${number}`,
      base: this.tip(branch, project)!,
      head,
      body: text,
      state: 'open',
      draft,
      labels: [],
      reviews: [],
      comments: [],
      threads: [],
      createdAt: now(),
      updatedAt: now(),
    };
    this.pulls.push(pull);
    this.repo(project).setRefs({ [`refs/pull/${number}/head`]: commit });
    if (head) this.setRef(project, `refs/heads/${head}`, commit);
    this.#pullHook(pull, 'opened');
    return pull;
  }

  update(pull: Pull, files: Files, parent = `refs/heads/${pull.branch}`) {
    const before = pull.commit;
    pull.commit = this.repo(pull.project).commit(files, parent, 'Amended');
    pull.base = this.tip(pull.branch, pull.project)!;
    this.repo(pull.project).setRefs({ [`refs/pull/${pull.number}/head`]: pull.commit });
    this.#pullHook(pull, 'synchronize', { before, after: pull.commit });
  }

  edit(pull: Pull, { branch, body }: { branch?: string; body?: string }) {
    const changes = branch
      ? { base: { ref: { from: pull.branch }, sha: { from: pull.base } } }
      : { body: { from: pull.body } };
    Object.assign(pull, { branch: branch ?? pull.branch, body: body ?? pull.body });
    if (branch) pull.base = this.tip(branch, pull.project)!;
    this.#pullHook(pull, 'edited', { changes });
  }

  markReady(pull: Pull) {
    pull.draft = false;
    this.#pullHook(pull, 'ready_for_review');
  }

  abandon(pull: Pull) {
    pull.state = 'closed';
    this.#pullHook(pull, 'closed');
  }

  merge(pull: Pull, method: Method) {
    pull.mergedAs = this.mergeInto(pull.project, pull.branch, pull.commit, method);
    if (pull.mergedAs) this.abandon(pull);
    return pull.mergedAs;
  }

  label(pull: Pull, name: string, isOn = true, user = 'reviewer') {
    pull.labels = [...pull.labels.filter((other) => other !== name), ...(isOn ? [name] : [])];
    this.#pullHook(pull, isOn ? 'labeled' : 'unlabeled', { label: { name }, sender: { login: user } });
  }

  approve(pull: Pull, user = 'reviewer') {
    return this.review(pull, { user, state: 'APPROVED' });
  }

  review(pull: Pull, { user, state, body = '', commit = pull.commit }) {
    const review = { id: this.newId(), user, state, commit, body, at: now() };
    pull.reviews.push(review);
    this.#reviewHook(pull, 'submitted', review);
    return review;
  }

  dismiss(pull: Pull, review) {
    review.state = 'DISMISSED';
    this.#reviewHook(pull, 'dismissed', review);
  }

  comment(pull: Pull, body: string, user = 'reviewer') {
    const comment = { id: this.newId(), user, body, at: (pull.updatedAt = now()) };
    pull.comments.push(comment);
    const issue = { number: pull.number, pull_request: { html_url: pull.address } };
    this.hook('issue_comment', pull.project, {
      action: 'created',
      issue,
      comment: { id: comment.id, body, created_at: comment.at },
      sender: { login: user },
    });
    return comment;
  }

  setStatus({ project, commit }, context: string, state: string, user = 'other-ci', description = null) {
    const status = { id: this.newId(), commit, user, context, state, description };
    this.statuses.push(status);
    this.hook('status', project, { sha: commit, context, state, description, sender: { login: user } });
    return status;
  }

  addCheck({ project, commit }, fields, app = { id: 7, slug: 'other-ci' }) {
    const check = {
      id: this.newId(),
      project,
      commit,
      app,
      status: 'queued',
      conclusion: null,
      external_id: '',
      annotations: [],
      ...fields,
    };
    this.checks.push(check);
    this.checkHook(check, check.status === 'completed' ? 'completed' : 'created');
    return check;
  }

  checkHook({ project, commit, id, name, status, conclusion, external_id, app }, action: string) {
    this.hook('check_run', project, {
      action,
      check_run: { id, name, status, conclusion, external_id, app, head_sha: commit },
    });
  }

  protect(protection: Protection, branch = 'main', project = APP) {
    this.protections.set(`${project} ${branch}`, protection);
    this.hook('branch_protection_rule', project, { action: 'created' });
  }

  setDefaultBranch(branch: string) {
    const changes = { default_branch: { from: this.defaultBranch(APP) } };
    this.repo().git('symbolic-ref', 'HEAD', `refs/heads/${branch}`);
    this.hook('repository', APP, { action: 'edited', changes });
  }

  reports({ comments }: Pull) {
    return comments.filter(({ user }) => user.startsWith('sluice')).map(({ body }) => body);
  }

  hook(event: string, project: string, fields) {
    const body = JSON.stringify(describedPayload(event, { ...fields, repository: { full_name: project } }));
    this.deliver(signed(event, body), body);
  }

  protected answer(request: Request) {
    return answer(this, request);
  }

  protected mayFetch(project: string, _user?: string, password = '') {
    return (
      password === TOKEN ||
      (this.appTokens.has(password) && !this.withoutApp.has(project)) ||
      this.publicProjects.has(project)
    );
  }

  protected refMoved(project: string, ref: string, before: string, after: string) {
    this.hook('push', project, { ref, before, after });
  }

  /** A pull request counts as merged once its branch has its commit, and is closed when either of its branches goes. */
  protected afterPush(project: string, branch: string, after: string | undefined) {
    for (const pull of this.pulls.filter((one) => one.project === project && one.state === 'open')) {
      if (after && pull.branch === branch && this.contains(project, after, pull.commit))
        pull.mergedAs = after;
      if (pull.mergedAs || (!after && [pull.branch, pull.head].includes(branch))) this.abandon(pull);
    }
  }

  #pullHook(pull: Pull, action: string, more = {}) {
    const { number, body, state, draft, mergedAs } = pull;
    pull.updatedAt = now();
    const fields = {
      number,
      body,
      state,
      draft,
      merged: mergedAs !== undefined,
      updated_at: pull.updatedAt,
      head: { sha: pull.commit },
      base: { ref: pull.branch },
    };
    this.hook('pull_request', pull.project, { action, number, pull_request: fields, ...more });
  }

  #reviewHook(pull: Pull, action: string, { id, user, state, commit }) {
    pull.updatedAt = now();
    this.hook('pull_request_review', pull.project, {
      action,
      review: { id, user: { login: user }, state: state.toLowerCase(), commit_id: commit },
      pull_request: { number: pull.number, head: { sha: pull.commit }, base: { ref: pull.branch } },
    });
  }
}

export function signed(event: string, body: string, secret = SECRET): Record<string, string> {
  const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
  return { 'x-github-event': event, 'x-github-delivery': randomUUID(), 'x-hub-signature-256': signature };
}
