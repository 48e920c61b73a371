import type { Finding } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml, type Document } from '../yaml/document.ts';
import { layoutSchema, type V2Layout } from './schema.ts';

export interface V2Reading {
  readonly document: Document;
  /** Absent if the file has not the form of one. */
  readonly layout?: V2Layout;
  readonly findings: Finding[];
  /** Apart, since a layout is read twice and these do not stop it the first time. */
  readonly repeats?: readonly Finding[];
}

export function readLayout(bytes: Uint8Array): V2Reading {
  const reading = readYaml(bytes, { allowsRepeatedKeys: true });
  const { document } = reading;

  const faults =
    'error' in reading
      ? [
          {
            message: reading.error.message,
            position: { line: reading.error.line, column: reading.error.column },
          },
        ]
      : reading.flaws;
  const findings = faults.map(({ message, position }): Finding => ({ severity: 'error', message, position }));
  if ('error' in reading || findings.length > 0) return { document, findings };

  const { value, repeats } = reading;
  return { document, layout: validate(layoutSchema, value, [], findings), findings, repeats };
}
