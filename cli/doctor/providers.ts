import type { LoadedSite } from '../../node/site.ts';
import { Providers } from '../../providers/worker.ts';
import { examine, type DoctorFinding } from './finding.ts';

/** A provider that can be made, and has no `probe`, gets no finding. */
export async function examineProviders(site: LoadedSite): Promise<DoctorFinding[]> {
  const providers = new Providers(site);

  const findings = site.providers.map(async ({ spec: { name } }) => {
    const opened = providers.open(name);
    const provider = await opened.catch(() => undefined);
    if (provider && !provider.probe) return [];

    return examine(`provider ${name}`, async () => {
      await (await opened).probe?.();
      return 'It can make nodes.';
    });
  });
  return (await Promise.all(findings).finally(() => providers.close())).flat();
}
