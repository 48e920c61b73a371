/** Works out what a tenant's authorization rules allow the bearer of a token to do. */
import type { Access } from '../../model/site/access.ts';
import { isObject, type Json, type JsonObject } from '../../model/values/json.ts';
import type { Identity } from './tokens.ts';

export const PERMISSIONS = [
  'read',
  'enqueue',
  'dequeue',
  'promote',
  'autohold',
  'set-tenant-state',
  'report',
  'admin',
] as const;

export type Permission = (typeof PERMISSIONS)[number];

/** The project and ref of an enqueue, a dequeue or a report. A role may be limited to one project or ref. */
export interface ActionTarget {
  readonly project: string;
  readonly canonicalName: string;
  readonly ref?: string;
}

/** Says whether a permission is granted. Without a target, it is enough that some target would be allowed. */
export type Rights = (permission: Permission, target?: ActionTarget) => boolean;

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

function rolesOf({ user, claims, adminOf }: Identity, { grants }: Access, tenant?: string): string[] {
  if (adminOf === '*' || adminOf.includes(tenant ?? '*')) return ['admin'];

  const known = { ...claims, zuul_uid: user };
  return grants
    .filter(({ conditions }) => conditions.some((condition) => meets(known, condition, tenant)))
    .flatMap(({ roles }) => roles);
}

function allows(granted: Json | undefined, target: ActionTarget | undefined): boolean {
  if (!isObject(granted)) return granted === true;
  if (!target) return true;

  const conditions = isObject(granted.conditions) ? granted.conditions : {};
  const { project = target.project, ref = target.ref } = conditions;
  return (project === target.project || project === target.canonicalName) && ref === target.ref;
}

/** A condition holds when all of its claims match. An empty condition matches nobody. */
function meets(claims: JsonObject, condition: JsonObject, tenant: string | undefined): boolean {
  const required = Object.entries(condition);
  if (required.length === 0) return false;
  return required.every(([name, wanted]) => isMatch(claimAt(claims, name), wanted, tenant));
}

function isMatch(claim: Json | undefined, wanted: Json, tenant: string | undefined): boolean {
  if (isObject(wanted)) return isObject(claim) && meets(claim, wanted, tenant);
  if (Array.isArray(wanted))
    return wanted.length > 0 && wanted.every((each: Json) => isMatch(claim, each, tenant));

  const value =
    typeof wanted === 'string' && tenant !== undefined ? wanted.split('{tenant.name}').join(tenant) : wanted;
  return Array.isArray(claim) ? claim.includes(value) : claim === value;
}

/** Finds a claim by a dotted path. A claim with dots in its own name, such as a URL, takes precedence. */
function claimAt(claims: JsonObject, path: string): Json | undefined {
  if (Object.hasOwn(claims, path)) return claims[path];

  const [first = '', ...rest] = path.split('.');
  const inner = Object.hasOwn(claims, first) ? claims[first] : undefined;
  return isObject(inner) ? claimAt(inner, rest.join('.')) : undefined;
}
