/** What a tenant's rules let the bearer of a token do. */
import type { Access } from '../../model/site/access.ts';
import type { Json, JsonObject } from '../../model/values/json.ts';
import { isObject } from '../../model/builds/returned.ts';
import type { Identity } from './tokens.ts';

export const PERMISSIONS = [
  'read',
  'enqueue',
  'dequeue',
  'promote',
  'autohold',
  'set-tenant-state',
  'admin',
] as const;

export type Permission = (typeof PERMISSIONS)[number];

/** What an enqueue or a dequeue is about. A role may allow only some. */
export interface Target {
  readonly project: string;
  readonly canonicalName: string;
  readonly ref?: string;
}

/** Without a target, it says whether there is any for which it is allowed. */
export type Rights = (permission: Permission, target?: Target) => boolean;

export function rightsOf(identity: Identity | undefined, access: Access, tenant: string | undefined): Rights {
  const roles = new Set(identity && rolesOf(identity, access, tenant));

  return (permission, target) => {
    if (roles.has('admin')) return true;
    if (permission === 'read' && (access.anonymousRead || roles.has('read'))) return true;
    return access.roles.some(
      ({ name, permissions }) => roles.has(name) && allows(permissions[permission], target),
    );
  };
}

function rolesOf(
  { user, claims, adminOf }: Identity,
  { grants }: Access,
  tenant: string | undefined,
): string[] {
  if (adminOf === '*' || adminOf.includes(tenant ?? '*')) return ['admin'];

  const known = { ...claims, zuul_uid: user };
  return grants
    .filter(({ conditions }) => conditions.some((condition) => meets(known, condition, tenant)))
    .flatMap(({ roles }) => roles);
}

function allows(granted: Json | undefined, target: Target | undefined): boolean {
  if (!isObject(granted)) return granted === true;
  if (!target) return true;

  const { project = target.project, ref = target.ref } = isObject(granted.conditions)
    ? granted.conditions
    : {};
  return (project === target.project || project === target.canonicalName) && ref === target.ref;
}

/** A condition holds when all of its claims do. One that names none lets nobody in. */
function meets(claims: JsonObject, condition: JsonObject, tenant: string | undefined): boolean {
  const wishes = Object.entries(condition);
  return (
    wishes.length > 0 && wishes.every(([name, wanted]) => isMatch(claimAt(claims, name), wanted, tenant))
  );
}

function isMatch(claim: Json | undefined, wanted: Json, tenant: string | undefined): boolean {
  if (isObject(wanted)) return isObject(claim) && meets(claim, wanted, tenant);
  if (Array.isArray(wanted))
    return wanted.length > 0 && wanted.every((each: Json) => isMatch(claim, each, tenant));

  const value =
    typeof wanted === 'string' && tenant !== undefined ? wanted.split('{tenant.name}').join(tenant) : wanted;
  return Array.isArray(claim) ? claim.includes(value) : claim === value;
}

/** Dots lead into objects, unless a claim has them in its own name, as one that is named by a URL does. */
function claimAt(claims: JsonObject, path: string): Json | undefined {
  if (Object.hasOwn(claims, path)) return claims[path];

  const [first = '', ...rest] = path.split('.');
  const inner = Object.hasOwn(claims, first) ? claims[first] : undefined;
  return isObject(inner) ? claimAt(inner, rest.join('.')) : undefined;
}
