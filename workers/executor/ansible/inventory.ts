/** Builds the Ansible inventory: a build's hosts, and the variables that each has. */
import { mergeDeep } from '../../../model/builds/returned.ts';
import { invariant } from '../../../model/faults/invariant.ts';
import type { GrantedNodes } from '../../../model/node.ts';
import { isObject, type Json, type JsonObject } from '../../../model/values/json.ts';
import type { RunningBuild } from '../steps/running-build.ts';
import { keepKeys, mapTexts, mapValues } from '../variables/exact-json.ts';
import { withoutReserved } from '../variables/variables.ts';

export const LOCALHOST = 'localhost';

const CONNECTION_PREFIXES = [
  ...['ssh', 'scp', 'sftp', 'paramiko', 'libssh', 'winrm', 'psrp'],
  ...['kubectl', 'docker', 'podman', 'shell', 'become', 'sudo', 'su'],
  ...['connection', 'host', 'port', 'user', 'password', 'private_key', 'pkcs11'],
  ...['executable', 'remote_tmp', 'system_tmpdirs', 'async_dir', 'control_path'],
  ...['pipelining', 'module_compression', 'facts_modules', 'local'],
];

/** These variables decide which programs Ansible starts on the executor, or where it sends a task. */
const CONNECTION_VARIABLE = new RegExp(`^ansible_(.*_interpreter|(${CONNECTION_PREFIXES.join('|')})(_.*)?)$`);

const DETAILS = ['az', 'cloud', 'region', 'host_id', 'external_id', 'slot', 'interface_ip'];
const ADDRESSES = ['public_ipv4', 'private_ipv4', 'public_ipv6', 'private_ipv6'];

export interface InventoryHost {
  readonly name: string;
  /** The job's variables for this host, with all their layers merged. */
  readonly variables: JsonObject;
  /** The variables that the executor sets, which no job can override. */
  readonly own: JsonObject;
  /** The host's Python. A job may choose another for a node, but not for the executor. */
  readonly python: string;
  readonly isRemote: boolean;
}

/** Marks all text as unsafe, so that Ansible never evaluates it as a template. */
export function unsafe(variables: JsonObject): JsonObject {
  return mapValues(variables, (value) => mapTexts(value, (text) => ({ __ansible_unsafe: text })));
}

export function hasTemplate(value: Json): boolean {
  if (typeof value === 'string') return /\{[{%#]/.test(value);
  if (typeof value !== 'object' || value === null || '__ansible_unsafe' in value) return false;
  return Object.values(value).some(hasTemplate);
}

/** Lists a build's hosts, the executor first. A node with several names counts as several hosts. */
export function hostsOf(build: RunningBuild, ownPython: string): InventoryHost[] {
  const ofExecutor = { zuul_user_dir: build.workspace.work };
  const executor = { name: LOCALHOST, own: ofExecutor, python: ownPython, isRemote: false };

  const nodes = (build.request.nodeset?.nodes ?? []).flatMap((node) => {
    const isRemote = node.access.type === 'ssh';
    const python = isRemote ? (node.pythonPath ?? 'auto_silent') : ownPython;
    const own = describeNode(node, build.settings.defaultUsername);
    return [node.name, ...node.aliases].map((name) => ({ name, own, python, isRemote }));
  });
  return [executor, ...nodes].map((host) => ({ ...host, variables: variablesOf(build, host.name) }));
}

function variablesOf({ request, variables }: RunningBuild, host: string): JsonObject {
  const { inherited, job, byGroup, byHost, extra } = variables;
  const groups = (request.nodeset?.groups ?? [])
    .filter(({ nodes }) => nodes.includes(host))
    .map(({ name }) => name);
  const layers = [...['all', ...groups.sort()].map((group) => byGroup[group]), byHost[host], extra];

  // What a parent job returned must never be a template. Its text carries a prefix through the merge, because the
  // object that marks it as unsafe would be merged into.
  const base = mapValues(mergeDeep(mapValues(inherited, markTexts), job), unmarkTexts);
  return withoutReserved(layers.filter(isObject).reduce((all, layer) => ({ ...all, ...layer }), base));
}

const DATA = '\0data\0';

function markTexts(value: Json): Json {
  return mapTexts(value, (text) => DATA + text);
}

function unmarkTexts(value: Json): Json {
  return mapTexts(value, (text) =>
    text.startsWith(DATA) ? { __ansible_unsafe: text.slice(DATA.length) } : text,
  );
}

function describeNode(node: GrantedNodes['nodes'][number], defaultUsername: string): JsonObject {
  const { id, label, provider, access, details } = node;
  const unknown = Object.fromEntries([...DETAILS, ...ADDRESSES].map((name) => [name, null]));
  const nodepool = { ...unknown, node_properties: {}, ...details, label, provider };

  const ssh = access.type === 'ssh' && {
    ansible_host: access.host,
    ansible_port: access.port,
    ansible_user: access.username ?? defaultUsername,
  };
  return {
    ...unsafe({ ...ssh, ansible_connection: access.type, nodepool, zuul_node: { ...nodepool, uuid: id } }),
    zuul_user_dir: '{{ ansible_user_dir }}',
  };
}

/** Trusted playbooks get no connection variables, except a node's Python: the job controls its nodes anyway. */
export function withoutConnectionVariables({ isRemote }: InventoryHost, variables: JsonObject): JsonObject {
  return keepKeys(
    variables,
    (name) => !CONNECTION_VARIABLE.test(name) || (isRemote && name === 'ansible_python_interpreter'),
  );
}

/** The executor stays Ansible's implicit localhost, outside the group `all`, and takes that group's variables. */
export function inventoryOf(
  hosts: readonly InventoryHost[],
  groups: GrantedNodes['groups'],
  unreachable: readonly string[],
  variablesOf: (host: InventoryHost) => JsonObject,
): JsonObject {
  const members = (names: readonly string[]) => ({
    hosts: Object.fromEntries(names.map((name) => [name, null])),
  });
  const describe = (host: InventoryHost): JsonObject => ({
    ...(host.name !== LOCALHOST && { ansible_python_interpreter: host.python }),
    ...variablesOf(host),
    unsafe_vars: unsafe(mapValues(host.variables, plain)),
    ...host.own,
  });

  const [executor, ...nodes] = hosts;
  invariant(executor?.name === LOCALHOST, "The executor is the first of a build's hosts.");
  return {
    all: {
      vars: describe(executor),
      hosts: Object.fromEntries(nodes.map((host) => [host.name, describe(host)])),
      children: {
        ...Object.fromEntries(groups.map(({ name, nodes: names }) => [name, members(names)])),
        zuul_unreachable: members(unreachable),
      },
    },
  };
}

/** Undoes `unsafe`. */
export function plain(value: Json): Json {
  if (Array.isArray(value)) return (value as readonly Json[]).map(plain);
  if (!isObject(value)) return value;
  return typeof value.__ansible_unsafe === 'string' ? value.__ansible_unsafe : mapValues(value, plain);
}
