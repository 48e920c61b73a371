/** A stand-in for GitLab, after its API and webhook documentation. An approval outlives its commit. */
import { randomUUID } from 'node:crypto';

import type { Files } from '../../support/git.ts';
import { APP, type Proposal, type Proposed, type TestForge } from '../forge.ts';
import { ForgeServer, NO_COMMIT, route, type Request } from '../server.ts';
import { ciRoutes } from './ci-routes.ts';
import { account, refusal, routesOf, USERS } from './routes.ts';
import { setupRoutes } from './setup-routes.ts';

export const TOKEN = 'glpat-personal0token';
export const SECRET = 'webhook-secret';

export interface MergeRequest extends Proposed {
  base: string;
  description: string;
  state: 'opened' | 'closed' | 'merged';
  labels: string[];
  approvers: string[];
  notes: { id: number; body: string; user: string; system: boolean; created_at: string }[];
  createdAt: string;
  updatedAt: string;
  draft?: boolean;
  /** In place of the `detailed_merge_status` that follows from the rest. */
  status?: string;
  /** In place of that status as it is shown, for a reading. A merge does its own check. */
  shownStatus?: string;
  hasOpenThreads?: boolean;
  pipeline?: string;
  blockers?: MergeRequest[];
  mergedAs?: string;
}

export class GitlabForge extends ForgeServer implements TestForge {
  readonly driver = 'gitlab';
  readonly mergeRequests: MergeRequest[] = [];
  readonly protectedBranches = ['main'];
  /** Makes it the Enterprise Edition, which on a free plan requires 0. */
  approvalsRequired?: number;
  /** Rules that only some users can meet, such as that of the code owners. */
  rules: { users: string[]; required: number }[] = [];
  mayMerge = true;
  /** Sluice's role comes from a group with which the project is shared, which `permissions` leaves out. */
  isShared = false;
  scopes = ['api'];
  wantsPipeline = false;
  mergeMethod = 'merge';
  deletesBranches = false;
  readonly hooks = [{ id: 1, url: 'https://ci.test/api/connection/forge/payload' }];
  /** The status with which each webhook was answered. */
  readonly hookAnswers: string[] = [];
  /** The jobs of its own CI, and what others have posted. */
  readonly statuses: { commit: string; context: string; state: string; ref?: string; user?: string }[] = [];
  readonly pipelines: { id: number; project: string; ref: string; status: string }[] = [];
  /** GitLab switches a hook off once it has failed four times in a row. */
  #hookFailures = 0;
  #lastNote = 0;

  readonly #extraSettings: Record<string, string>;

  constructor(folder: string, settings = {}) {
    super(folder);
    this.#extraSettings = settings;
  }

  get settings() {
    return {
      server: 'gitlab.test',
      baseurl: this.url,
      api_token: TOKEN,
      webhook_token: SECRET,
      ...this.#extraSettings,
    };
  }

  propose(
    files: Files,
    { project = APP, branch = 'main', text = '', parent, head }: Proposal = {},
  ): MergeRequest {
    const number = this.mergeRequests.length + 1;
    const commit = this.repo(project).commit(files, parent ?? `refs/heads/${branch}`, `Change ${number}`);
    const request: MergeRequest = {
      project,
      number,
      branch,
      commit,
      address: `${this.url}/${project}/-/merge_requests/${number}`,
      base: this.#forkOf(project, branch, commit),
      head,
      description: text,
      state: 'opened',
      labels: [],
      approvers: [],
      notes: [],
      createdAt: new Date().toISOString(),
      updatedAt: new Date().toISOString(),
    };
    this.mergeRequests.push(request);
    this.repo(project).setRefs({ [`refs/merge-requests/${number}/head`]: commit });
    if (head) this.setRef(project, `refs/heads/${head}`, commit);
    this.requestHook(request, { action: 'open' });
    return request;
  }

  update(request: MergeRequest, files: Files, parent = `refs/heads/${request.branch}`) {
    const oldrev = request.commit;
    request.commit = this.repo(request.project).commit(files, parent, 'Amended');
    request.base = this.#forkOf(request.project, request.branch, request.commit);
    this.repo(request.project).setRefs({ [`refs/merge-requests/${request.number}/head`]: request.commit });
    this.#addNote(request, 'added 1 commit', 'author', true);
    this.requestHook(request, { action: 'update', oldrev });
  }

  edit(request: MergeRequest, { branch }: { branch: string }) {
    const changes = { target_branch: { previous: request.branch, current: branch } };
    this.#addNote(
      request,
      `changed target branch from \`${request.branch}\` to \`${branch}\``,
      'author',
      true,
    );
    request.branch = branch;
    request.base = this.#forkOf(request.project, branch, request.commit);
    this.requestHook(request, { action: 'update' }, changes);
  }

  /** To approve again, a user first takes the approval back. */
  approve(request: MergeRequest, user = 'reviewer') {
    if (request.approvers.includes(user)) this.unapprove(request, user);
    request.approvers.push(user);
    this.#addNote(request, 'approved this merge request', user, true);
    this.requestHook(
      request,
      { action: this.approvalsLeft(request) > 0 ? 'approval' : 'approved' },
      {},
      user,
    );
  }

  unapprove(request: MergeRequest, user = 'reviewer') {
    request.approvers = request.approvers.filter((other) => other !== user);
    this.requestHook(request, { action: 'unapproved' }, {}, user);
  }

  abandon(request: MergeRequest) {
    request.state = 'closed';
    this.requestHook(request, { action: 'close' });
  }

  setLabels(request: MergeRequest, labels: string[]) {
    const titled = (titles: string[]) => titles.map((title) => ({ title }));
    const changes = { labels: { previous: titled(request.labels), current: titled(labels) } };
    request.labels = labels;
    this.requestHook(request, { action: 'update' }, changes);
  }

  comment(request: MergeRequest, body: string, user = 'reviewer') {
    // A line that begins with a slash is a quick action, done with the author's rights.
    if (user === 'sluice' && /^\/\w/m.test(body)) this.faults.push(`${user} has run a quick action: ${body}`);
    const id = this.#addNote(request, body, user, false);

    const object_attributes = {
      id,
      note: body,
      noteable_type: 'MergeRequest',
      system: false,
      action: 'create',
    };
    this.#hook('Note Hook', request.project, {
      object_kind: 'note',
      user: account(user),
      object_attributes,
      merge_request: attributesOf(request),
    });
    return { ...request.notes.at(-1), author: account(user) };
  }

  reports({ notes }: MergeRequest) {
    return notes.filter(({ user, system }) => user === 'sluice' && !system).map(({ body }) => body);
  }

  /** A job of GitLab's own CI keeps its id as its state changes. Whoever pushed the branch is its author. */
  setJob({ project, commit, ref }, context: string, state: string) {
    if (!this.pipelines.some((one) => one.ref === ref))
      this.pipelines.push({ id: this.pipelines.length + 1, project, ref, status: 'running' });

    const known = this.statuses.find((one) => one.ref === ref && one.context === context);
    if (known) known.state = state;
    else this.statuses.push({ commit, context, state, ref, user: 'sluice' });
    this.#hook('Job Hook', project, {
      object_kind: 'build',
      sha: commit,
      ref,
      build_name: context,
      build_status: state,
    });
  }

  /** A group or system hook, which has no project. */
  systemHook(payload) {
    this.#send('System Hook', payload);
  }

  get isHookDisabled() {
    return this.#hookFailures >= 4;
  }

  protected hookAnswered(status: number | undefined) {
    this.hookAnswers.push(String(status ?? 'internal error'));
    if (!this.isHookDisabled)
      this.#hookFailures = status !== undefined && status >= 400 ? this.#hookFailures + 1 : 0;
  }

  protected mayFetch(_project: string, _user?: string, password?: string) {
    return password === TOKEN;
  }

  protected refMoved(project: string, ref: string, before: string, after: string) {
    // After a forced push GitLab makes the diffs of the branch's requests anew, and tells nobody.
    const open = this.mergeRequests.filter(
      (each) => each.project === project && each.state === 'opened' && ref === `refs/heads/${each.branch}`,
    );
    const isForced =
      open.length > 0 &&
      ![before, after].includes(NO_COMMIT) &&
      this.repo(project).git('rev-list', '-1', `${after}..${before}`);
    for (const request of isForced ? open : [])
      request.base = this.#forkOf(project, request.branch, request.commit);

    const isTag = ref.startsWith('refs/tags/');
    this.#hook(isTag ? 'Tag Push Hook' : 'Push Hook', project, {
      object_kind: isTag ? 'tag_push' : 'push',
      ref,
      before,
      after,
    });
  }

  /** A request counts as merged once its branch has its commit, and is closed when either of its branches goes. */
  protected afterPush(project: string, branch: string, after: string | undefined) {
    for (const request of this.mergeRequests.filter(
      (one) => one.project === project && one.state === 'opened',
    )) {
      if (!after && [request.branch, request.head].includes(branch)) this.abandon(request);
      if (!after || request.branch !== branch || !this.contains(project, after, request.commit)) continue;

      Object.assign(request, { state: 'merged', mergedAs: after });
      this.requestHook(request, { action: 'merge' });
    }
  }

  protected answer({ method, url, headers, body }: Request) {
    if (headers.authorization !== `Bearer ${TOKEN}`) return refusal(401, '401 Unauthorized');

    const found = route(this.#routes, method, url.pathname.replace(/^\/api\/v4/, ''));
    if (!found) throw new Error(`The stand-in has no ${method} ${url.pathname}.`);

    const { id, iid } = found.parameters;
    const project = id && this.trueName(id);
    const request = this.mergeRequests.find(
      (each) => each.project === project && each.number === Number(iid),
    );
    if ((project && !this.has(project)) || (iid && !request)) return refusal(404, '404 Not found');

    const { list, ...reply } = found.handler({
      ...found.parameters,
      project,
      request,
      body,
      query: url.searchParams,
    }) ?? {
      status: 201,
      body: {},
    };
    if (!list) return reply;

    const [size, page] = [
      Number(url.searchParams.get('per_page') ?? 20),
      Number(url.searchParams.get('page') ?? 1),
    ];
    return {
      body: list.slice((page - 1) * size, page * size),
      headers: { 'x-next-page': list.length > page * size ? String(page + 1) : '' },
    };
  }

  readonly #routes = { ...routesOf(this), ...setupRoutes(this), ...ciRoutes(this) };

  #addNote(request: MergeRequest, body: string, user: string, system: boolean) {
    request.updatedAt = new Date().toISOString();
    request.notes.push({ id: ++this.#lastNote, body, user, system, created_at: request.updatedAt });
    return this.#lastNote;
  }

  approvalsLeft({ approvers }: MergeRequest) {
    const left = ({ users, required }) =>
      Math.max(0, required - approvers.filter((user) => users.includes(user)).length);
    return this.allRules().reduce((sum, rule) => sum + left(rule), 0);
  }

  allRules() {
    return [{ users: USERS, required: this.approvalsRequired ?? 0 }, ...this.rules];
  }

  #forkOf(project: string, branch: string, commit: string) {
    return this.repo(project).git('merge-base', `refs/heads/${branch}`, commit);
  }

  describe(request: MergeRequest) {
    const {
      number,
      state,
      description,
      labels,
      draft = false,
      branch,
      commit,
      base,
      mergedAs = null,
    } = request;
    const obstacle =
      (state !== 'opened' && 'not_open') ||
      (draft && 'draft_status') ||
      (request.hasOpenThreads && 'discussions_not_resolved') ||
      (this.approvalsLeft(request) > 0 && 'not_approved') ||
      (request.blockers?.some((other) => other.state !== 'merged') && 'merge_request_blocked') ||
      (this.wantsPipeline &&
        request.pipeline !== 'success' &&
        (request.pipeline === 'running' ? 'ci_still_running' : 'ci_must_pass'));

    return {
      iid: number,
      title: `Change ${number}`,
      state,
      description: description || null,
      labels,
      draft,
      author: account('author'),
      created_at: request.createdAt,
      updated_at: request.updatedAt,
      target_branch: branch,
      source_branch: request.head ?? 'patch-1',
      source_project_id: request.head ? 1 : 2,
      target_project_id: 1,
      force_remove_source_branch: this.deletesBranches,
      sha: commit,
      diff_refs: { base_sha: base, start_sha: base, head_sha: commit },
      blocking_discussions_resolved: !request.hasOpenThreads,
      head_pipeline: request.pipeline ? { status: request.pipeline } : null,
      merge_commit_sha: mergedAs,
      squash_commit_sha: null,
      detailed_merge_status: request.status ?? (obstacle || 'mergeable'),
    };
  }

  requestHook(request: MergeRequest, attributes, changes = {}, user = 'author') {
    request.updatedAt = new Date().toISOString();
    const object_attributes = { ...attributesOf(request), ...attributes };
    this.#hook('Merge Request Hook', request.project, {
      object_kind: 'merge_request',
      user: account(user),
      object_attributes,
      labels: request.labels.map((title) => ({ title })),
      changes,
    });
  }

  #hook(event: string, project: string, payload) {
    this.#send(event, { ...payload, project: { path_with_namespace: project } });
  }

  #send(event: string, payload) {
    const headers = {
      'x-gitlab-event': event,
      'x-gitlab-token': SECRET,
      'x-gitlab-event-uuid': randomUUID(),
    };
    this.deliver(headers, JSON.stringify(payload));
  }
}

function attributesOf({ number, branch, commit }: MergeRequest) {
  return { iid: number, target_branch: branch, last_commit: { id: commit } };
}
