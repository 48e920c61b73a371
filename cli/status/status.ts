import { UserError } from '../../model/faults/errors.ts';
import { printable } from '../terminal.ts';
import { statusAnswer, tenantsAnswer } from './responses.ts';
import { ask, findNode, type NodeOptions } from '../api/client.ts';
import { tenantsOf } from '../api/download.ts';
import { renderTenant } from './render.ts';

export interface StatusOptions extends NodeOptions {
  readonly tenant?: string;
  readonly json?: boolean;
}

export async function status(options: StatusOptions): Promise<void> {
  const node = await findNode(options);
  const names = await chooseTenants(node, options.tenant);
  const answers = await Promise.allSettled(names.map((name) => readTenant(node, name)));
  const tenants = answers.flatMap((answer) => (answer.status === 'fulfilled' ? [answer.value] : []));

  if (options.json) console.log(JSON.stringify({ tenants }, undefined, 2));
  else if (names.length === 0) console.log('This site has no tenants. Add one to the tenant file.');
  else if (tenants.length > 0) {
    console.log(tenants.map((tenant) => renderTenant(tenant.name, tenant, node).join('\n')).join('\n\n'));
  }

  // One tenant that does not answer hides no other.
  const failure = answers.find((answer) => answer.status === 'rejected');
  if (failure) throw failure.reason;
}

async function chooseTenants(node: string, wanted: string | undefined): Promise<string[]> {
  if (wanted === undefined) return tenantsOf(node);

  const names = (await ask(node, '/api/tenants', tenantsAnswer)).map(({ name }) => name);
  if (names.includes(wanted)) return [wanted];

  throw new UserError(
    printable(`There is no tenant "${wanted}". The node has: ${names.join(', ') || 'none'}`),
  );
}

async function readTenant(node: string, name: string) {
  try {
    return { name, ...(await ask(node, `/api/tenant/${encodeURIComponent(name)}/status`, statusAnswer)) };
  } catch (error) {
    throw error instanceof UserError ? new UserError(`Tenant ${printable(name)}: ${error.message}`) : error;
  }
}
