import { UserError } from '../../model/faults/errors.ts';
import { findNode, getJson, type ApiOptions } from '../api/client.ts';
import { allTenants, readableTenants, tenantPath } from '../api/tenants.ts';
import { printable, printJson } from '../terminal.ts';
import { renderTenant } from './render.ts';
import { statusSchema } from './responses.ts';

export interface StatusOptions extends ApiOptions {
  readonly tenant?: string;
  readonly json?: boolean;
}

export async function status(options: StatusOptions): Promise<void> {
  const node = await findNode(options);
  const names = await chooseTenants(node, options.tenant);
  const answers = await Promise.allSettled(names.map((name) => readTenant(node, name)));
  const tenants = answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));

  if (options.json) printJson({ tenants });
  else if (names.length === 0) console.log('This site has no tenants. Add one to the tenant file.');
  else if (tenants.length > 0) {
    console.log(tenants.map((tenant) => renderTenant(tenant.name, tenant, node).join('\n')).join('\n\n'));
  }

  // A tenant's failure is reported last, so that it does not hide the other tenants.
  const failure = answers.find((answer) => answer.status === 'rejected');
  if (failure) throw failure.reason;
}

async function chooseTenants(node: string, wanted: string | undefined): Promise<string[]> {
  if (wanted === undefined) return readableTenants(node);

  const names = (await allTenants(node)).map(({ name }) => name);
  if (names.includes(wanted)) return [wanted];

  const known = names.join(', ') || 'none';
  throw new UserError(printable(`There is no tenant "${wanted}". The node has: ${known}`));
}

async function readTenant(node: string, name: string) {
  try {
    return { name, ...(await getJson(node, `${tenantPath(name)}/status`, statusSchema)) };
  } catch (error) {
    throw error instanceof UserError ? new UserError(`Tenant ${printable(name)}: ${error.message}`) : error;
  }
}
