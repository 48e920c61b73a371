import type { JobAttributes } from '../items/job-schema.ts';
import type { ItemOrigin, Variant } from '../layout/layout.ts';
import type { Path } from '../yaml/values.ts';

/** The line at which an item or an attribute is written. */
export interface SourceLocation {
  readonly project: string;
  readonly branch: string;
  readonly path: string;
  readonly line: number;
}

export function locationOf({ project, branch, path, file }: ItemOrigin, at: Path): SourceLocation {
  return { project: project.project, branch, path, line: file.document.positionOf(at).line };
}

export function locationOfAttribute(
  { definition, origin }: Variant,
  key: keyof JobAttributes,
  ...within: Path
): SourceLocation {
  return locationOf(origin, [...(definition.writtenAt?.[key] ?? [...definition.at, key]), ...within]);
}

export function describeLocation({ project, branch, path, line }: SourceLocation): string {
  return `${project && `${project} (${branch}) `}${path}:${line}`;
}
