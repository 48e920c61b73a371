import { projectFileSchema, tenantFileSchema } from '../../config/editor-schema.ts';
import { loadSite } from '../../node/site.ts';
import { DRIVERS } from '../../drivers/index.ts';

export interface SchemaOptions {
  readonly config?: string;
  readonly tenantFile?: boolean;
}

export async function schema({ config, tenantFile }: SchemaOptions): Promise<void> {
  const site = config === undefined ? undefined : await loadSite(config);
  const generated = tenantFile
    ? tenantFileSchema()
    : projectFileSchema(site?.drivers ?? DRIVERS, site?.connections);
  console.log(JSON.stringify(generated, null, 2));
}
