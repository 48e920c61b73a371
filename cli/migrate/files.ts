/** Makes the files of the modern site from the same translation that a running v2 site uses. */
import { dump } from 'js-yaml';
import { appendTo } from '../../config/collections.ts';
import type { ProjectSettings } from '../../config/tenant/settings.ts';
import type { ModernItem } from '../../config/v2/item.ts';
import { V2_TENANT } from '../../config/v2/tenant.ts';
import type { Mapping } from '../../config/yaml/values.ts';

/** This keeps a file well within the size that Sluice reads. */
const ITEMS_PER_FILE = 1000;

/** The settings that every v2 job shares go into a base job. */
const BASE = { parent: null, gearman: true, 'v2-matchers': true };

/** `dump` quotes text that YAML 1.1 would misread, and writes a value that several items share only once. */
const toYaml = (value: unknown): string => dump(value, { lineWidth: -1 });

export function baseJobName(items: readonly ModernItem[]): string {
  let name = 'gearman-base';
  while (items.some((item) => item.name === name)) name += '-v2';
  return name;
}

/** Returns the text of each file, by its path in the config project. */
export function configFiles(items: readonly ModernItem[]): Map<string, string> {
  const base: ModernItem = { kind: 'job', name: baseJobName(items), settings: BASE, at: [] };
  const byKind = new Map<string, object[]>();

  for (const item of [base, ...items]) {
    const { kind, name, settings } = item;
    const own = kind === 'job' && item !== base ? withoutBase(settings) : settings;
    appendTo(byKind, kind, { [kind]: { name, ...own } });
  }

  const files = new Map<string, string>();
  for (const [kind, all] of byKind) {
    for (let start = 0; start < all.length; start += ITEMS_PER_FILE) {
      const number =
        all.length > ITEMS_PER_FILE ? `-${String(start / ITEMS_PER_FILE + 1).padStart(2, '0')}` : '';
      const text = toYaml(all.slice(start, start + ITEMS_PER_FILE));
      files.set(`zuul.d/${kind}s${number}.yaml`, text.replace(/\n(?=- )/g, '\n\n'));
    }
  }
  return files;
}

function withoutBase({ parent, 'v2-matchers': matchers, gearman = true, ...rest }: Mapping): Mapping {
  return gearman === true ? rest : { ...rest, gearman };
}

/** No configuration is loaded from the projects, just as none was in v2. */
export function tenantFile(
  projects: readonly ProjectSettings[],
  home: Pick<ProjectSettings, 'connection' | 'project'>,
  defaultParent: string,
): string {
  const connections = new Set([home.connection, ...projects.map(({ connection }) => connection)]);

  const sources = [...connections].map((name) => {
    const isHome = name === home.connection;
    const listed = projects.filter(({ connection }) => connection === name).map(({ project }) => project);
    const own = listed.filter((project) => !(isHome && project === home.project));
    const trusted = isHome && { 'config-projects': [home.project] };
    return [name, { ...trusted, 'untrusted-projects': [{ include: [], projects: own }] }] as const;
  });
  return toYaml([
    { tenant: { name: V2_TENANT, 'default-parent': defaultParent, source: Object.fromEntries(sources) } },
  ]);
}
