/** Chooses between the two things that `sluice migrate` can start from. */
import { UsageError } from '../program.ts';

interface CommandOptions {
  readonly githubActions?: boolean;
  readonly config?: string;
  readonly project?: string;
  readonly output?: string;
  readonly json?: boolean;
}

export async function migrateCommand(paths: string[], options: CommandOptions): Promise<void> {
  if (options.githubActions)
    return (await import('./github-actions/migrate.ts')).migrateWorkflows(paths, options);

  const { config, project = 'zuul-config', json } = options;
  const [folder] = paths;
  if (config === undefined)
    throw new UsageError("Give a Zuul v2 site's zuul.conf with -c, or --github-actions.");
  if (folder === undefined || paths.length > 1)
    throw new UsageError('Name one new or empty folder to write to.');
  return (await import('./migrate.ts')).migrate(folder, { config, project, json });
}
