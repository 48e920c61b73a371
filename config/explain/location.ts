import type { JobAttributes } from '../items/job-schema.ts';
import type { Origin, Variant } from '../layout/layout.ts';
import type { Path } from '../yaml/values.ts';

/** Where something is written. */
export interface Place {
  readonly project: string;
  readonly branch: string;
  readonly path: string;
  readonly line: number;
}

export function placeOf({ project, branch, path, file }: Origin, at: Path): Place {
  return { project: project.project, branch, path, line: file.document.positionOf(at).line };
}

export function placeOfAttribute(
  { definition, origin }: Variant,
  key: keyof JobAttributes,
  ...within: Path
): Place {
  return placeOf(origin, [...(definition.writtenAt?.[key] ?? [...definition.at, key]), ...within]);
}

export function describePlace({ project, branch, path, line }: Place): string {
  return `${project && `${project} (${branch}) `}${path}:${line}`;
}
