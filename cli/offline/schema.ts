import { projectFileSchema, tenantFileSchema } from '../../config/editor-schema.ts';
import { DRIVERS } from '../../drivers/index.ts';
import { loadSite } from '../../node/site.ts';
import { printJson } from '../terminal.ts';

export interface SchemaOptions {
  readonly config?: string;
  readonly tenantFile?: boolean;
}

export async function schema({ config, tenantFile }: SchemaOptions): Promise<void> {
  const site = config === undefined ? undefined : await loadSite(config);
  printJson(tenantFile ? tenantFileSchema() : projectFileSchema(site?.drivers ?? DRIVERS, site?.connections));
}
