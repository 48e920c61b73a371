/** Reads the tenant file, or runs the script that prints it. */
import { execFile } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { dirname, relative } from 'node:path';
import { buffer } from 'node:stream/consumers';

import { codeOf, messageOf, UserError } from '../../model/faults/errors.ts';
import type { Dialects } from '../dialect.ts';
import { formatProblem, isError, showProblem, type Problem } from '../problem.ts';
import type { Site } from '../site/site.ts';
import { didYouMean } from '../suggest.ts';
import { tenantFileOf } from '../v2/tenant.ts';
import { quoteList } from '../validate.ts';
import { MAX_FILE_BYTES, TOO_LARGE } from '../yaml/document.ts';
import { parseTenantFile, type TenantEntry, type TenantFile } from './parse.ts';
import type { TenantSettings } from './settings.ts';

const SCRIPT_TIMEOUT_MS = 60_000;
const MAX_ERRORS_SHOWN = 20;

/** An unreadable file or a failing script does not throw. It becomes a problem in the result. */
export async function readTenantFile(site: Site, dialects: Dialects): Promise<TenantFile> {
  const { kind, path, v2 } = site.scheduler.tenantConfig;
  const folder = dirname(site.path);
  const shown = path.startsWith(`${folder}/`) ? relative(folder, path) : path;
  const setting = v2 ? 'layout_config' : 'tenant_config';

  let bytes: Buffer;
  try {
    bytes = await (kind === 'script' ? runScript(path, folder) : readFile(path, setting));
  } catch (error) {
    return { tenants: [], problems: [{ severity: 'error', path: shown, message: messageOf(error) }] };
  }

  const { defaultAnsibleVersion } = site.scheduler;
  const context = { connections: site.connections, dialects, defaultAnsibleVersion };
  if (v2) return tenantFileOf(bytes, { path, shown }, v2, context);
  return parseTenantFile(bytes, kind === 'script' ? `${shown} (its output)` : shown, context);
}

/**
 * Returns the names of all tenants. One with errors of its own is included, so that it keeps its state and stops no
 * other tenant.
 *
 * @throws UserError when the list cannot be trusted, or no tenant can load.
 */
export function tenantNamesOf({ tenants, problems }: TenantFile): string[] {
  const noneLoads = tenants.length > 0 && tenants.every(({ settings }) => !settings);
  const all = [...problems, ...tenants.flatMap((tenant) => tenant.problems)];

  if (problems.some(isError) || noneLoads) throw configurationError(all);
  return tenants.map(({ name }) => name);
}

/** @throws UserError when there is no such tenant, or it cannot load. */
export function tenantNamed(file: TenantFile, name: string): TenantEntry & { settings: TenantSettings } {
  if (file.problems.some(isError)) throw configurationError(file.problems);

  const tenant = file.tenants.find((candidate) => candidate.name === name);
  if (tenant?.settings) return { ...tenant, settings: tenant.settings };
  if (tenant) throw configurationError(tenant.problems);

  const names = file.tenants.map((other) => other.name);
  const hint = didYouMean(name, names) || ` It has ${quoteList(names, 'and')}.`;
  throw new UserError(`The tenant file has no tenant "${name}".${hint}`);
}

export function configurationError(problems: readonly Problem[]): UserError {
  const errors = problems.filter(isError).slice(0, MAX_ERRORS_SHOWN).map(showProblem).map(formatProblem);
  return new UserError(`The configuration cannot be used.\n\n${errors.join('\n\n')}`);
}

function readFile(path: string, setting: string): Promise<Buffer> {
  return buffer(createReadStream(path, { end: MAX_FILE_BYTES })).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw new UserError(`This cannot be read: ${messageOf(error)}`);
    throw new UserError(`There is no such file. Write it, or correct "${setting}" in the site file.`);
  });
}

function runScript(path: string, cwd: string): Promise<Buffer> {
  const options = { cwd, encoding: 'buffer', maxBuffer: MAX_FILE_BYTES, killSignal: 'SIGKILL' } as const;

  return new Promise((resolve, reject) => {
    const child = execFile(path, { ...options, timeout: SCRIPT_TIMEOUT_MS }, (error, output, stderr) => {
      if (error) reject(new UserError(whyScriptFailed(error, stderr.toString().trim().slice(-1000))));
      else resolve(output);
    });
    child.stdin?.end();
  });
}

function whyScriptFailed({ code, killed }: { code?: unknown; killed?: boolean }, stderr: string): string {
  if (code === 'ENOENT') return 'There is no such script, or its interpreter is missing. Check both paths.';
  if (code === 'EACCES') return 'The script is not executable. Run "chmod +x" on it.';
  if (code === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER') return TOO_LARGE;
  if (killed) return `The script did not end within ${SCRIPT_TIMEOUT_MS / 1000} s. Make it quicker.`;
  return `The script failed with status ${String(code)}. Run it to see why.${stderr && ` It said: ${stderr}`}`;
}
