import { projectFileSchema, tenantFileSchema } from '../../config/editor-schema.ts';
import { readSite } from '../../config/site/read.ts';
import { DIALECTS } from '../../drivers/index.ts';

export interface SchemaOptions {
  readonly config?: string;
  readonly tenantFile?: boolean;
}

export async function schema({ config, tenantFile }: SchemaOptions): Promise<void> {
  const site = config === undefined ? undefined : await readSite(config, DIALECTS);
  const generated = tenantFile ? tenantFileSchema() : projectFileSchema(DIALECTS, site?.connections);
  console.log(JSON.stringify(generated, null, 2));
}
