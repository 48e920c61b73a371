import type { Command } from 'commander';
import type { SchemaOptions } from '../offline/schema.ts';
import { examples } from '../program.ts';

export function addSchemaCommand(program: Command): void {
  program
    .command('schema')
    .description("Print a JSON Schema of projects' configuration files, for editors")
    .option('-c, --config <file>', "check pipelines against this site file's connections")
    .option('--tenant-file', 'print the schema of the tenant file instead')
    .addHelpText('after', examples('sluice schema > zuul.schema.json'))
    .action(async (options: SchemaOptions) => (await import('../offline/schema.ts')).schema(options));
}
