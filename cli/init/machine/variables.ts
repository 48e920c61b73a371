/** Chooses the variables for `pass_env`: those that lead to a proxy or a mirror, and to its certificate. */
import { statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { Environment } from './programs.ts';

const COMMON = /^((https?|all|no)_proxy|SSL_CERT_FILE)$/i;

/** Matches a user before a host, a query, and a step of a path that looks like a token. */
const CREDENTIAL = /[^/\s]@|\?|\/(?=[\w-]*\d)[\w-]{16,}(\/|$)/;

export interface Variables {
  readonly passed: readonly string[];
  /** Any change can read what a job gets, so these are left to the user. */
  readonly withheld: readonly string[];
  /** The files of certificates that the passed variables name. */
  readonly paths: readonly string[];
  /** The hosts that a job would have to reach, each with the variable that names it. */
  readonly servers: readonly Server[];
}

export interface Server {
  readonly variable: string;
  readonly host: string;
}

export function chooseVariables(patterns: readonly RegExp[], env: Environment): Variables {
  const valueOf = (name: string) => env[name] ?? '';
  const names = Object.keys(env)
    .filter((name) => valueOf(name) !== '' && [COMMON, ...patterns].some((pattern) => pattern.test(name)))
    .sort();

  const withheld = names.filter((name) => !isAbsolute(valueOf(name)) && CREDENTIAL.test(valueOf(name)));
  const passed = names.filter((name) => !withheld.includes(name));
  return {
    passed,
    withheld,
    paths: passed.map(valueOf).filter(isFile),
    servers: names.flatMap((variable) =>
      hostsIn(variable, valueOf(variable)).map((host) => ({ variable, host })),
    ),
  };
}

/** A variable may list several addresses, and a proxy's may lack its scheme. */
function hostsIn(name: string, value: string): string[] {
  const isProxy = /(?<!no)_proxy$/i.test(name);
  const addresses =
    isProxy && !value.includes('://') ? [`http://${value}`] : value.match(/\w+:\/\/[^\s,|]+/g);
  return (addresses ?? []).flatMap((address) => URL.parse(address)?.hostname.replace(/^\[|\]$/g, '') || []);
}

function isFile(path: string): boolean {
  try {
    return isAbsolute(path) && statSync(path).isFile();
  } catch {
    return false;
  }
}
