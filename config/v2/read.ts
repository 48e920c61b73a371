import { syntaxError, type Finding } from '../problem.ts';
import { validate } from '../validate.ts';
import { readYaml, type YamlDocument } from '../yaml/document.ts';
import { layoutSchema, type V2Layout } from './schema.ts';

export interface V2File {
  readonly document: YamlDocument;
  /** The layout is absent if the file is not a valid v2 layout. */
  readonly layout?: V2Layout;
  readonly findings: Finding[];
  /** These warnings are kept apart from `findings`, because the file is read twice and they are reported once. */
  readonly repeatedKeys?: readonly Finding[];
}

export function readV2Layout(bytes: Uint8Array): V2File {
  const reading = readYaml(bytes, { allowsRepeatedKeys: true });
  const { document } = reading;

  if ('error' in reading) return { document, findings: [syntaxError(reading.error)] };

  const { value, itemErrors, repeatedKeys } = reading;
  const findings = itemErrors.map(({ message, position }) => syntaxError({ message, ...position }));
  if (findings.length > 0) return { document, findings };

  return { document, layout: validate(layoutSchema, value, [], findings), findings, repeatedKeys };
}
