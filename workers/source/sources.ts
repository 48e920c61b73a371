import type { Source, Sources } from '../../drivers/source.ts';
import { UserError } from '../../model/faults/errors.ts';

export function sourceOf(sources: Sources, connection: string): Source {
  const source = sources.get(connection);
  if (source) return source;
  throw new UserError(
    `This node has no connection "${connection}". Add [connection ${connection}] to its site file.`,
  );
}
