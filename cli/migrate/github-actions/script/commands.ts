/** Turns the text of a `run` step into commands. A value of the build is never pasted in, but read from a variable. */
import { asSetting, isSetting, partsOf, placeholder } from '../expressions/text.ts';
import { Unsupported } from '../notes.ts';

/** How the job's script is run. GitHub uses `sh` for a job that names its own container, and otherwise `bash`. */
export type ScriptShell = 'bash' | 'sh';

const INTERPRETERS = new Map([
  ['bash', 'bash --noprofile --norc -eo pipefail {0}'],
  ['sh', 'sh -e {0}'],
  ['python', 'python {0}'],
]);

/** A subshell is parsed whole before it runs, so such options would come too late there. */
const CHANGES_SYNTAX = /\b(extglob|expand_aliases)\b/;

const HERE_DOCUMENT = /^<<-?[ \t]*(['"\\]?)([\w.-]+)['"]?/;

export function commandsOf(text: string, shell: string, own: ScriptShell): string {
  const body = text.trimEnd();
  if (/::(set-output|set-env|add-path)\b/.test(body))
    throw new Unsupported(
      'Sluice reads no workflow commands from the log. Use $GITHUB_OUTPUT or $GITHUB_ENV.',
    );

  if (!CHANGES_SYNTAX.test(body)) {
    if (shell === '') return withVariables(body);
    if (shell === 'bash' && own === 'bash') return `set -o pipefail\n${withVariables(body)}`;
  }
  return throughFile(body, shell === '' ? `${own} -e {0}` : shell);
}

function throughFile(body: string, shell: string): string {
  const command = INTERPRETERS.get(shell) ?? shell;
  if (!command.includes('{0}'))
    throw new Unsupported(`The shell ${shell} is not carried over. Write the step for bash.`);

  // Another process sees only variables that are exported.
  const names = partsOf(body).flatMap((part) =>
    'literal' in part ? [] : (/^[a-z]\w*/.exec(part.variable) ?? []),
  );
  const isShell = /^(\S*\/)?(ba|da|z)?sh /.test(command);
  if (!isShell && !isSetting(body))
    throw new Unsupported('Only a shell gets the values of a build put in. Hand them to this step in "env".');

  let end = 'END_OF_STEP';
  while (body.includes(end)) end += '_';
  return [
    ...(names.length > 0 ? [`export ${[...new Set(names)].join(' ')}`] : []),
    'step_file=$(mktemp)',
    `cat >"$step_file" <<'${end}'`,
    isShell ? withVariables(body) : asSetting(body),
    end,
    command.replaceAll('{0}', '"$step_file"'),
  ].join('\n');
}

/** The matrix is part of the configuration, so its values are put in as they are, as on GitHub. */
function withVariables(text: string): string {
  let written = '';
  for (const part of partsOf(text)) {
    if ('literal' in part) written += part.literal;
    else if (part.key !== undefined) written += placeholder(part.key);
    else written = withReference(written, part.variable);
  }
  return written;
}

function withReference(before: string, variable: string): string {
  const quoting = quotingAfter(before);
  if (quoting === 'verbatim')
    throw new Unsupported(
      'A quoted here-document cannot read a variable. Hand the value to this step in "env".',
    );
  if (quoting === 'single') return `${before}'"\${${variable}}"'`;

  if (/[$\\]/.test(before.slice(-1)))
    throw new Unsupported(
      'A value of the build cannot follow $ or a backslash. Hand it to this step in "env".',
    );
  return `${before}\${${variable}}`;
}

type Quoting = 'expanding' | 'single' | 'verbatim';

/** Follows the shell's quotes, comments and here-documents to the end of `text`. */
function quotingAfter(text: string): Quoting {
  const closers: string[] = [];
  let document: RegExpExecArray | null = null;

  for (let at = 0; at < text.length; at++) {
    const [char, closer] = [text.charAt(at), closers.at(-1)];

    if (char === closer) closers.pop();
    else if (closer === "'") continue;
    else if (char === '\\') at++;
    else if (char === '(' && (closer !== '"' || text[at - 1] === '$')) closers.push(')');
    else if (closer === '"') continue;
    else if (char === '"' || char === "'") closers.push(char);
    else if (char === '#' && /^\s?$/.test(text.charAt(at - 1))) at = `${text}\n`.indexOf('\n', at) - 1;
    else if (char === '<' && text[at - 1] !== '<') document ??= HERE_DOCUMENT.exec(text.slice(at, at + 200));
    else if (char === '\n' && document) {
      const [, quote, name = ''] = document;
      const end = new RegExp(`\n\t*${name.replaceAll('.', '\\.')}(?=\n)`).exec(text.slice(at));
      if (!end) return quote ? 'verbatim' : 'expanding';

      at += end.index + end[0].length - 1;
      document = null;
    }
  }
  return closers.at(-1) === "'" ? 'single' : 'expanding';
}
