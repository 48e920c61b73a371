/** The stand-in's REST API. A change has a detail only if the request has the option for it. */
import { route, type Reply, type Request } from '../server.ts';
import type { GerritBackend } from './backend.ts';
import { account, current, LABELS, refOf, Refused, REQUIRED_LABELS, type GerritChange } from './change.ts';
import { search } from './search.ts';

export const PASSWORD = 'http0password';

const REVISION = '/changes/{id}/revisions/{revision}';

const ROUTES = {
  'GET /config/server/version': () => '3.10.1',
  'GET /config/server/info': ({ forge }) => ({
    change: forge.submitsWholeTopic ? { submit_whole_topic: true } : {},
  }),
  'GET /projects/{project}/HEAD': ({ forge, project }) => `refs/heads/${forge.defaultBranch(project)}`,

  'GET /changes/': ({ forge, query }) => {
    const rest = search(forge.visible, query.get('q')).slice(Number(query.get('S')));
    const page = rest
      .slice(0, Number(query.get('n')))
      .map((change) => changeInfo(forge, change, query.getAll('o')));
    if (page.length < rest.length) page.at(-1)._more_changes = true;
    return page;
  },
  'GET /changes/{id}': ({ forge, change, query }) => changeInfo(forge, change, query.getAll('o')),
  'GET /changes/{id}/submitted_together': ({ forge, change }) => {
    const all = forge.submittedTogether(change);
    return all.length > 1 ? all.map((one) => changeInfo(forge, one, [])) : [];
  },

  'POST /changes/{id}/submit': ({ forge, change }) =>
    forge.submit(change, change.patchsets.length) ?? { status: 'MERGED' },

  [`GET ${REVISION}/related`]: ({ forge, change }) => ({ changes: relatedTo(forge, change) }),
  [`GET ${REVISION}/files`]: ({ forge, change, number }) =>
    Object.fromEntries(forge.filesOf(change, change.patchsets[number - 1]).map((path) => [path, {}])),
  [`GET ${REVISION}/comments`]: ({ change, number }) => {
    const byPath = {};
    const byText = change.patchsets[number - 1].comments.toSorted((a, b) =>
      a.message.localeCompare(b.message),
    );
    for (const { path, user, message, at } of byText)
      (byPath[path] ??= []).push({ author: account(user), message, updated: time(at) });
    return byPath;
  },
  [`POST ${REVISION}/review`]: ({ forge, change, number, body }) =>
    forge.review(change, 'sluice', body, number) ?? {},
  [`POST ${REVISION}/submit`]: ({ forge, change, number }) =>
    forge.submit(change, number) ?? { status: 'MERGED' },
};

export function answer(forge: GerritBackend, { method, url, headers, body }: Request): Reply {
  if (headers.authorization !== `Basic ${btoa(`sluice:${PASSWORD}`)}`)
    return { status: 401, body: 'Unauthorized' };

  const found = url.pathname.startsWith('/a/') && route(ROUTES, method, url.pathname.slice(2));
  if (!found) throw new Error(`The stand-in has no ${method} ${url.pathname}.`);

  const { id, revision } = found.parameters;
  const change = forge.visible.find(({ project, branch, number, id: changeId }) =>
    [`${number}`, `${project}~${number}`, `${project}~${branch}~${changeId}`].includes(id),
  );
  const number = change && change.patchsets.findIndex(({ commit }) => commit === revision) + 1;
  if ((id && !change) || (revision && !number)) return { status: 404, body: `Not found: ${id}\n` };

  try {
    const result = found.handler({
      ...found.parameters,
      forge,
      change,
      number,
      body,
      query: url.searchParams,
    });
    return { body: `)]}'\n${JSON.stringify(result)}\n` };
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    return { status: error.status, body: `${error.message}\n`, headers: { 'content-type': 'text/plain' } };
  }
}

/** Those directly above and below it, which is all that a reader of the list looks at. */
function relatedTo(forge: GerritBackend, change: GerritChange) {
  return forge.changes
    .filter((other) => other.commit === current(change).parent || current(other).parent === change.commit)
    .map(({ number, commit, patchsets }) => ({
      _change_number: number,
      commit: { commit },
      _revision_number: patchsets.length,
      _current_revision_number: patchsets.length,
    }));
}

function changeInfo(forge: GerritBackend, change: GerritChange, options: string[]) {
  const { project, branch, topic, status, hashtags, number, commit } = change;
  const patchset = current(change);
  const given = (option: string, fields: object) => options.includes(option) && fields;
  const who = (user: string) => ({ _account_id: 1, ...given('DETAILED_ACCOUNTS', account(user)) });

  const revision = {
    _number: change.patchsets.length,
    ref: refOf(change, change.patchsets.length),
    created: time(patchset.at),
    uploader: who(patchset.uploader),
    ...given('CURRENT_COMMIT', {
      commit: {
        message: change.message,
        parents: [patchset.parent, ...patchset.otherParents].map((commit) => ({ commit })),
      },
    }),
  };
  const votesOn = (label: string) =>
    patchset.votes
      .filter((vote) => vote.label === label)
      .map(({ user, value, at }) => ({ ...who(user), value, date: time(at) }));
  const stateOf = (label: string) =>
    ({ OK: { approved: {} }, MAY: { optional: true }, REJECT: { blocking: true } })[
      forge.labelStatus(change, label)
    ];

  return {
    project,
    branch,
    topic,
    status,
    hashtags,
    _number: number,
    change_id: change.id,
    subject: `Change ${number}`,
    owner: who('author'),
    updated: time(change.updated),
    ...(change.wip && { work_in_progress: true }),
    ...given('CURRENT_REVISION', { current_revision: commit, revisions: { [commit]: revision } }),
    ...given('DETAILED_LABELS', {
      labels: Object.fromEntries(LABELS.map((label) => [label, { all: votesOn(label), ...stateOf(label) }])),
    }),
    ...given('MESSAGES', {
      messages: change.messages.map(({ user, text, at }) => ({
        author: who(user),
        message: text,
        date: time(at),
      })),
    }),
    ...given('SUBMIT_REQUIREMENTS', {
      submit_requirements: REQUIRED_LABELS.map((label) => requirementInfo(forge, change, label)),
    }),
  };
}

function requirementInfo(forge: GerritBackend, change: GerritChange, label: string) {
  if (!forge.hasOwnRequirements) return derivedRequirementInfo(forge, change, label);

  const values = current(change)
    .votes.filter((vote) => vote.label === label)
    .map(({ value }) => value);
  const atoms = Object.entries({
    [`label:${label}=MAX`]: values.includes(2),
    [`label:${label}=MIN`]: values.includes(-2),
  });
  const those = (wanted: boolean) => atoms.filter(([, holds]) => holds === wanted).map(([atom]) => atom);

  return {
    name: label,
    status: forge.labelStatus(change, label) === 'OK' ? 'SATISFIED' : 'UNSATISFIED',
    submittability_expression_result: {
      expression: `label:${label}=MAX AND -label:${label}=MIN`,
      passing_atoms: those(true),
      failing_atoms: those(false),
    },
  };
}

/** Gerrit does not evaluate the atoms of a label's function, and lists them all as passing or all as failing. */
function derivedRequirementInfo(forge: GerritBackend, change: GerritChange, label: string) {
  const atoms = [`label:${label}=MAX`, `-label:${label}=MIN`];
  const isMet = forge.labelStatus(change, label) === 'OK';

  return {
    name: label,
    status: isMet ? 'SATISFIED' : 'UNSATISFIED',
    is_legacy: true,
    submittability_expression_result: {
      expression: atoms.join(' '),
      passing_atoms: isMet ? atoms : [],
      failing_atoms: isMet ? [] : atoms,
    },
  };
}

function time(seconds: number): string {
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace('T', ' ')}.000000000`;
}
