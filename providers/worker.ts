import type { ProviderSettings } from '../config/site/providers.ts';
import { UserError } from '../model/faults/errors.ts';
import type { ProviderAnswer, ProviderRequest } from '../model/work/provider.ts';
import type { Worker } from '../runtime/worker.ts';
import type { Provider, ProviderDriver } from './provider.ts';

interface ProviderSite {
  readonly providers: readonly ProviderSettings[];
  readonly providerDrivers: ReadonlyMap<string, ProviderDriver>;
}

/** A site's providers. Each is made when it is first needed. */
export class Providers {
  readonly #site: ProviderSite;
  readonly #opened = new Map<string, Promise<Provider>>();

  constructor(site: ProviderSite) {
    this.#site = site;
  }

  readonly worker: Worker<ProviderRequest> = async (request, { signal }): Promise<ProviderAnswer> => {
    const { provider: name } = request;
    const provider = await this.open(name);

    switch (request.type) {
      case 'create-node': {
        const created = await provider.create(request, signal);
        const configured = created.access.type === 'ssh' ? this.#settingsOf(name)?.pythonPath : undefined;
        const pythonPath = created.pythonPath ?? configured;
        return { type: 'node-created', machine: { ...created, pythonPath, id: request.id, provider: name } };
      }
      case 'delete-node':
        await provider.delete?.(request.id, signal);
        return { type: 'node-deleted', id: request.id };
      case 'list-nodes':
        return { type: 'nodes-listed', provider: name, ids: (await provider.list?.(signal)) ?? [] };
    }
  };

  /** A provider that could not be made is tried again by the next call. */
  open(name: string): Promise<Provider> {
    const opened =
      this.#opened.get(name) ??
      this.#create(name).catch((error: unknown) => {
        this.#opened.delete(name);
        throw error;
      });
    this.#opened.set(name, opened);
    return opened;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#opened.values()].map(async (provider) => (await provider).close?.()));
  }

  async #create(name: string): Promise<Provider> {
    const found = this.#settingsOf(name);
    const driver = found && this.#site.providerDrivers.get(found.driver);
    if (!driver)
      throw new UserError(`This node's site file has no [provider ${name}]. Give every node the same.`);
    return driver.createProvider(found.settings, name);
  }

  #settingsOf(name: string): ProviderSettings | undefined {
    return this.#site.providers.find(({ spec }) => spec.name === name);
  }
}
