/** What every request to the stand-in goes through: credentials, the description, pages and conditions. */
import { createHash, randomUUID, verify } from 'node:crypto';

import { route, type Reply, type Request } from '../server.ts';
import { checkRequest, describedReply, runQuery } from './descriptions.ts';
import { protectionOf, reviewDecision } from './protection.ts';
import { refusal, ROUTES } from './routes.ts';
import { SETUP_ROUTES } from './setup-routes.ts';
import { OWN_APP, TOKEN, type GithubState } from './state.ts';

const REPO = '/repos/{owner}/{repo}';

const APP_ROUTES = {
  [`GET ${REPO}/installation`]: ({ forge, project }) =>
    forge.withoutApp.has(project)
      ? refusal(404, 'Not Found')
      : {
          body: {
            id: 9,
            permissions: {
              contents: forge.mayWrite ? 'write' : 'read',
              pull_requests: 'write',
              ...(forge.mayChangeWorkflows && { workflows: 'write' }),
            },
          },
        },
  'POST /app/installations/{installation_id}/access_tokens': ({ forge }) => {
    const token = `ghs_${randomUUID()}`;
    forge.appTokens.add(token);
    return { status: 201, body: { token, expires_at: new Date(Date.now() + 3_600_000).toISOString() } };
  },
};

const ALL_ROUTES = {
  ...APP_ROUTES,
  ...Object.fromEntries(
    Object.entries({ ...ROUTES, ...SETUP_ROUTES }).map(([key, handler]) => [
      key.replace(/ |$/, ` ${REPO}`),
      handler,
    ]),
  ),
};

export async function answer(forge: GithubState, request: Request): Promise<Reply> {
  const { method, url, headers, body } = request;
  const user = userOf(forge, headers.authorization);
  if (!user) return refusal(401, 'Bad credentials');
  if (url.pathname === '/api/graphql') return query(forge, user, body);
  if (url.pathname === '/api/v3/user')
    return user === 'sluice-user'
      ? { body: { login: user } }
      : refusal(403, 'Resource not accessible by integration');

  const found = route(ALL_ROUTES, method, url.pathname.replace(/^\/api\/v3/, ''));
  if (!found) throw new Error(`The stand-in has no ${method} ${url.pathname}.`);
  checkRequest(found.key, request);

  const { owner, repo, pull_number, issue_number = pull_number } = found.parameters;
  const project = forge.trueName(`${owner}/${repo}`);
  if (found.key in APP_ROUTES !== (user === 'app')) return refusal(401, 'Bad credentials');
  if (user !== 'app' && !maySee(forge, user, project)) return refusal(404, 'Not Found');
  if (user === 'anonymous' && method !== 'GET') return refusal(401, 'Requires authentication');
  if (user !== 'app') forge.callers.add(`${project} ${user}`);

  const pull = forge.pulls.find((each) => each.project === project && each.number === Number(issue_number));
  if (issue_number && !pull) return refusal(404, 'Not Found');

  const reply = found.handler({
    ...found.parameters,
    forge,
    project,
    pull,
    user,
    body,
    query: Object.fromEntries(url.searchParams),
  });
  const answered = finish(forge, found.key, request, reply);
  if (user !== 'sluice-user' || forge.isFineGrained) return answered;

  const scopes = forge.mayChangeWorkflows ? 'repo, workflow' : 'repo';
  return { ...answered, headers: { ...answered.headers, 'x-oauth-scopes': scopes } };
}

function finish(forge: GithubState, key: string, { method, url, headers }: Request, reply): Reply {
  const { status = 200, list, within } = reply;
  if (status >= 400) return reply;

  const [size, page] = [
    Math.min(100, Number(url.searchParams.get('per_page') ?? 30)),
    Number(url.searchParams.get('page') ?? 1),
  ];
  const elements = list?.slice((page - 1) * size, page * size);
  const body = describedReply(
    key,
    status,
    within ? { total_count: list.length, [within]: elements } : (elements ?? reply.body),
  );

  const etag = `"${createHash('sha1').update(JSON.stringify(body)).digest('hex')}"`;
  if (method === 'GET' && headers['if-none-match'] === etag) return { status: 304, headers: { etag } };

  forge.spent++;
  url.searchParams.set('page', String(page + 1));
  return {
    status,
    body,
    headers: { etag, ...(list?.length > page * size && { link: `<${url}>; rel="next"` }) },
  };
}

function userOf(forge: GithubState, authorization?: string): string | undefined {
  const [, token = ''] = authorization?.split(' ') ?? [];
  if (authorization === undefined) return 'anonymous';
  if (token === TOKEN) return 'sluice-user';
  if (forge.appTokens.has(token)) return `${OWN_APP.slug}[bot]`;

  const [header, claims, signature] = token.split('.');
  const isSigned =
    signature &&
    verify('sha256', Buffer.from(`${header}.${claims}`), forge.appKey, Buffer.from(signature, 'base64url'));
  return isSigned && Number(JSON.parse(Buffer.from(claims!, 'base64url').toString()).iss) === OWN_APP.id
    ? 'app'
    : undefined;
}

function maySee(forge: GithubState, user: string, project: string): boolean {
  const isOutsider = user === 'anonymous' || (user.endsWith('[bot]') && forge.withoutApp.has(project));
  return forge.has(project) && (!isOutsider || forge.publicProjects.has(project));
}

async function query(forge: GithubState, user: string, body): Promise<Reply> {
  if (user === 'anonymous') return refusal(401, 'This endpoint requires you to be authenticated.');
  forge.spent++;

  const repository = ({ owner, name }) => {
    const project = forge.trueName(`${owner}/${name}`);
    const ruleOf = (branch: string) => protectionOf(forge, { project, branch });
    const refNamed = (name: string) => ({
      name,
      branchProtectionRule: ruleOf(name) && { lockBranch: ruleOf(name)!.locked === true },
    });

    const pullRequest = ({ number }) => {
      const pull = forge.pulls[number - 1]!;
      const rule = ruleOf(pull.branch);
      const isClassic = rule && !rule.isRuleset;
      return {
        reviewDecision: isClassic ? reviewDecision(forge, pull) : null,
        baseRef: {
          refUpdateRule: isClassic
            ? {
                requiresConversationResolution: rule.conversations === true,
                requiredApprovingReviewCount: rule.approvals ?? null,
                requiresCodeOwnerReviews: rule.owners !== undefined,
              }
            : null,
        },
        reviewThreads: paged(pull.threads.map((isResolved) => ({ isResolved }))),
      };
    };
    return {
      refs: (page) => paged(forge.branches(project).map(refNamed))(page),
      ref: ({ qualifiedName }) => refNamed(qualifiedName.replace('refs/heads/', '')),
      pullRequest,
    };
  };
  return { body: await runQuery(body, { repository }) };
}

function paged(all: unknown[]) {
  return ({ first, after }) => {
    const end = Number(after ?? 0) + first;
    return {
      nodes: all.slice(end - first, end),
      pageInfo: { hasNextPage: end < all.length, endCursor: String(end) },
    };
  };
}
