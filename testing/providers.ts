/** What every provider must do. */
import { deepStrictEqual, ok } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { readProvider } from '../config/site/providers.ts';
import { Section } from '../config/site/section.ts';
import type { CreateNode } from '../model/work/provider.ts';
import type { Provider, ProviderDriver } from '../providers/provider.ts';
import { casesOf, type Awaitable, type ConformanceCase } from './cases.ts';

/** The other end of a provider, such as a cloud. */
export interface ProviderUnderTest {
  /** The keys of a `[provider]` section, with `labels` among them. Paths start at the case's folder. */
  readonly settings: Readonly<Record<string, string>>;
  stop?(): Awaitable<void>;
}

interface Providing {
  readonly provider: Provider;
  /** Asks for a node that no other case has. */
  readonly request: CreateNode;
  readonly signal: AbortSignal;
}

const NAME = 'under-test';

/** `start` is called for each case, with an empty folder that is removed afterwards. */
export function providerConformance(
  driver: ProviderDriver,
  start: (folder: string) => Awaitable<ProviderUnderTest>,
): ConformanceCase[] {
  return casesOf(CHECKS, async (folder, onEnd) => {
    const peer = await start(folder);
    onEnd(() => peer.stop?.());

    const section = sectionOf({ ...peer.settings, driver: driver.name }, folder);
    const { spec, settings } = readProvider(NAME, section, new Map([[driver.name, driver]]));
    ok(
      Number.isInteger(spec.capacity) && spec.capacity > 0,
      'The capacity must be a whole number above zero.',
    );

    const provider = await driver.createProvider(settings, NAME);
    onEnd(() => provider.close?.());

    const { signal } = new AbortController();
    const id = randomBytes(16).toString('hex');
    onEnd(() => provider.delete?.(id, signal));

    const [label = ''] = spec.labels;
    const request = { type: 'create-node', id, provider: NAME, slot: 0, label, tenant: 'main' } as const;
    return { provider, signal, request };
  });
}

function sectionOf(settings: Readonly<Record<string, string>>, folder: string): Section {
  const name = `provider ${NAME}`;
  const entries = new Map(Object.entries(settings).map(([key, value]) => [key, { value, line: 1 }]));
  const context = { folder, defaults: new Map(), variables: new Map(), notice: () => undefined };
  return new Section(name, { name, line: 1, entries }, context);
}

/** A provider that cannot list its nodes passes. */
async function assertListed({ provider, request, signal }: Providing, expected: string[]): Promise<void> {
  const listed = (await provider.list?.(signal))?.filter((id) => id === request.id);
  if (listed) deepStrictEqual(listed, expected);
}

const CHECKS: Record<string, (providing: Providing) => Promise<void>> = {
  async 'a new node says how it is reached, in plain data'({ provider, request, signal }) {
    const { access, details } = await provider.create(request, signal);

    ok(
      access.type === 'local' || (access.host && access.port > 0),
      'A node is local, or has a host and a port.',
    );
    ok(access.type === 'local' || access.hostKeys.length > 0, 'A node that is reached by SSH has host keys.');
    deepStrictEqual(structuredClone(details), { ...details });
  },

  async 'a request that is delivered twice makes one node'(providing) {
    const { provider, request, signal } = providing;
    const first = await provider.create(request, signal);

    deepStrictEqual((await provider.create(request, signal)).access, first.access);
    await assertListed(providing, [request.id]);
  },

  async 'a node can be deleted before it exists, and twice'(providing) {
    const { provider, request, signal } = providing;
    await provider.delete?.(request.id, signal);
    await provider.create(request, signal);

    await provider.delete?.(request.id, signal);
    await provider.delete?.(request.id, signal);
    await assertListed(providing, []);
  },

  async 'a probe makes no node'({ provider, signal }) {
    const before = await provider.list?.(signal);
    await provider.probe?.();
    deepStrictEqual(await provider.list?.(signal), before);
  },
};
