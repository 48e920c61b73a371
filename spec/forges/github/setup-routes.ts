/** The stand-in's routes for a repository's webhooks and protection, which only an administrator may use. */
import { protectionOf } from './protection.ts';
import { refusal } from './routes.ts';

const PROTECTION = '/branches/{branch}/protection';

/** GitHub never shows a secret. */
const hookJson = ({ id, active, events, config }) => ({
  id,
  active,
  events,
  config: { ...config, secret: '********' },
});

const ROUTES = {
  'GET /hooks': ({ forge }) => ({ list: forge.hooks.map(hookJson) }),
  'POST /hooks': ({ forge, body }) => {
    if (forge.hooks.some(({ config }) => config.url === body.config.url))
      return refusal(422, 'Hook already exists on this repository');
    forge.hooks.push({ ...body, id: forge.newId(), deliveries: [] });
    return { status: 201, body: hookJson(forge.hooks.at(-1)) };
  },
  'PATCH /hooks/{hook_id}': ({ forge, hook_id, body }) => ({
    body: hookJson(
      Object.assign(
        forge.hooks.find(({ id }) => id === Number(hook_id)),
        body,
      ),
    ),
  }),
  'GET /hooks/{hook_id}/deliveries': ({ forge, hook_id }) => ({
    list: forge.hooks.find(({ id }) => id === Number(hook_id)).deliveries.toReversed(),
  }),

  [`GET ${PROTECTION}`]: ({ forge, project, branch }) => {
    const rule = protectionOf(forge, { project, branch });
    if (!rule || rule.isRuleset) return refusal(404, 'Branch not protected');
    return { body: { required_status_checks: rule.checks && { contexts: rule.checks, checks: [] } } };
  },
  // This replaces all of the protection.
  [`PUT ${PROTECTION}`]: ({ forge, project, branch, body }) => {
    forge.protect({ checks: body.required_status_checks.contexts }, branch, project);
    return { body: {} };
  },
  [`POST ${PROTECTION}/required_status_checks/contexts`]: ({ forge, project, branch, body }) => {
    const { checks } = protectionOf(forge, { project, branch }) ?? {};
    if (!checks) return refusal(404, 'Required status checks not enabled');
    checks.push(...body.contexts);
    return { body: checks };
  },
  'POST /rulesets': ({ forge, body }) => {
    forge.rulesets.push(body);
    return { status: 201, body: { name: body.name } };
  },
};

export const SETUP_ROUTES = Object.fromEntries(
  Object.entries(ROUTES).map(([key, handler]) => [
    key,
    (given) => (given.forge.isAdmin ? handler(given) : refusal(404, 'Not Found')),
  ]),
);
