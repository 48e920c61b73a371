import { z } from 'zod';
import type { ConfigProblem } from '../../../model/pipeline.ts';
import type { TenantStatus } from '../../../model/status.ts';
import { text, wholeNumber } from '../query.ts';
import type { ConfigErrorJson } from '../shapes/status.ts';

export const configErrorsQuery = z.object({
  project: text.optional(),
  branch: text.optional(),
  severity: z.enum(['error', 'warning']).optional(),
  skip: wholeNumber().default(0),
  limit: wholeNumber().default(50),
});

/** Lists a tenant's configuration problems. If the configuration could not be loaded at all, that comes first. */
export function problemsOf({ loadError, problems }: TenantStatus): readonly ConfigProblem[] {
  if (loadError === undefined) return problems;
  return [
    { severity: 'error', project: null, branch: null, path: null, line: null, message: loadError },
    ...problems,
  ];
}

export function configErrorsJson(
  status: TenantStatus,
  query: z.output<typeof configErrorsQuery>,
): ConfigErrorJson[] {
  const filters = (['project', 'branch', 'severity'] as const).filter((key) => query[key] !== undefined);

  return problemsOf(status)
    .filter((problem) => filters.every((key) => problem[key] === query[key]))
    .slice(query.skip, query.skip + query.limit)
    .map(({ project, branch, path, line, severity, message }) => ({
      source_context: { project, branch, path },
      error: message,
      short_error: message.split('\n', 1)[0] ?? '',
      name: severity === 'error' ? 'Configuration Error' : 'Configuration Warning',
      severity,
      line,
    }));
}
