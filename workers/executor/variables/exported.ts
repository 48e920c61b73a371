/** Reads the variables that steps append to `$SLUICE_ENV`, and hands them to the later steps that may have them. */
import { faultInEnvName } from '../../../model/builds/env-names.ts';
import { UserError } from '../../../model/faults/errors.ts';
import { readJobFile } from '../workspace/job-files.ts';

/** All of a build's steps together may export this much. A process can be given only a little more in one variable. */
const MAX_BYTES = 100 * 1024;

const FORMS = 'Write NAME=value, or NAME<<END with the value and END on the next lines';

interface Export {
  readonly variables: ReadonlyMap<string, string>;
  readonly isTrusted: boolean;
  readonly mayBeSecret: boolean;
}

export class ExportedVariables {
  readonly #exports: Export[] = [];
  #bytes = 0;

  /** A trusted step gets only what trusted steps have exported. */
  for(isTrusted: boolean): { variables: Record<string, string>; mayBeSecret: boolean } {
    const visible = this.#exports.filter((each) => each.isTrusted || !isTrusted);
    return {
      variables: Object.fromEntries(visible.flatMap(({ variables }) => [...variables])),
      mayBeSecret: visible.some(({ mayBeSecret }) => mayBeSecret),
    };
  }

  /** @throws UserError if the file is not as it should be. Nothing of it is kept then. */
  collect(path: string, step: Omit<Export, 'variables'>): void {
    const file = readJobFile(path, MAX_BYTES - this.#bytes);
    if ('fault' in file)
      throw invalid(
        `is no regular file of at most ${MAX_BYTES} bytes, for all steps together. Put large data in a file of the workspace`,
      );
    if (file.text === '') return;

    this.#exports.push({ ...step, variables: parseAssignments(file.text) });
    this.#bytes += Buffer.byteLength(file.text);
  }
}

/** An error names a line by its number alone, since the line may hold a secret. */
function parseAssignments(text: string): Map<string, string> {
  if (text.includes('\0')) throw invalid('holds a NUL character, which no variable can. Encode the value');
  const lines = text.split(/\r?\n/);
  const variables = new Map<string, string>();

  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? '';
    if (line.trim() === '') continue;

    const [, name, operator, rest = ''] = /^([a-zA-Z_]\w*)(=|<<)(.*)$/s.exec(line) ?? [];
    if (name === undefined) throw invalid(`has no assignment in line ${index + 1}. ${FORMS}`);
    const fault = faultInEnvName(name);
    if (fault) throw invalid(`has a wrong name in line ${index + 1}. ${fault.slice(0, -1)}`);

    const end = operator === '=' ? index : lines.indexOf(rest, index + 1);
    if (end === -1) throw invalid(`lacks the end of the value that begins in line ${index + 1}. ${FORMS}`);
    variables.set(name, operator === '=' ? rest : lines.slice(index + 1, end).join('\n'));
    index = end;
  }
  return variables;
}

function invalid(fault: string): UserError {
  return new UserError(`The file $SLUICE_ENV ${fault}.`);
}
