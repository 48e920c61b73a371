import type { ProviderSettings } from '../config/site/providers.ts';
import { UserError } from '../model/faults/errors.ts';
import type { ProviderAnswer, ProviderRequest } from '../model/work/provider.ts';
import type { Worker } from '../runtime/worker.ts';
import { commandProvider } from './command/provider.ts';
import { addressDetails, type Provider } from './provider.ts';
import { staticProvider } from './static/provider.ts';

const LOCAL: Provider = {
  create: ({ slot }) =>
    Promise.resolve({ access: { type: 'local' }, details: { ...addressDetails('127.0.0.1'), slot } }),
};

export function createProviderWorker(all: readonly ProviderSettings[]): Worker<ProviderRequest> {
  return async (request, { signal }): Promise<ProviderAnswer> => {
    const { provider: name } = request;
    const settings = all.find(({ spec }) => spec.name === name);
    if (!settings)
      throw new UserError(`This node's site file has no [provider ${name}]. Give every node the same.`);
    const provider = providerOf(settings);

    switch (request.type) {
      case 'create-node': {
        const made = await provider.create(request, signal);
        const pythonPath = made.pythonPath ?? settings.pythonPath;
        return { type: 'node-created', machine: { ...made, pythonPath, id: request.id, provider: name } };
      }
      case 'delete-node':
        await provider.delete?.(request.id, signal);
        return { type: 'node-deleted', id: request.id };
      case 'list-nodes':
        return { type: 'nodes-listed', provider: name, ids: (await provider.list?.(signal)) ?? [] };
    }
  };
}

function providerOf(settings: ProviderSettings): Provider {
  if (settings.driver === 'static') return staticProvider(settings);
  return settings.driver === 'command' ? commandProvider(settings.spec.name, settings) : LOCAL;
}
