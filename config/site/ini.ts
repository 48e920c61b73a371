/**
 * The syntax of Python's `configparser` with its default options, which is how Zuul reads `zuul.conf`.
 * The INI packages on npm differ from it in comments, quotes, `:` and continued lines, and keep no positions.
 *
 * No message quotes a line of the file, because any line may hold a password.
 */
import { CONFLICT_ADVICE, CONFLICT_MARKER } from '../text.ts';
import { SiteFileError } from './problem.ts';

export interface IniEntry {
  readonly value: string;
  readonly line: number;
}

export interface IniSection {
  readonly name: string;
  readonly line: number;
  /** The entries are keyed in lower case. */
  readonly entries: ReadonlyMap<string, IniEntry>;
}

export interface IniFile {
  /** The entries of `[DEFAULT]`, which every section inherits. */
  readonly defaults: ReadonlyMap<string, IniEntry>;
  readonly sections: readonly IniSection[];
}

interface OpenEntry extends IniEntry {
  value: string;
  readonly indent: number;
}

interface OpenSection extends IniSection {
  readonly entries: Map<string, OpenEntry>;
}

const DEFAULT = 'DEFAULT';
const HEADER = /^\[(.+)\]/;

export function parseIni(text: string): IniFile {
  const sections = new Map<string, OpenSection>();
  let section: OpenSection | undefined;
  let entry: OpenEntry | undefined;
  let blankLines = 0;

  for (const [index, raw] of text.split(/\r\n|\r|\n/).entries()) {
    const line = index + 1;
    const content = raw.trim();
    const indent = raw.length - raw.trimStart().length;

    if (content === '') blankLines++;
    if (content === '' || content.startsWith('#') || content.startsWith(';')) continue;

    const header = HEADER.exec(content)?.[1];
    if (entry && indent > entry.indent) {
      entry.value += '\n'.repeat(blankLines + 1) + content;
    } else if (header !== undefined) {
      section = openSection(sections, header, line);
      entry = undefined;
    } else {
      entry = addEntry(section, content, line, indent);
    }
    blankLines = 0;
  }

  return {
    defaults: sections.get(DEFAULT)?.entries ?? new Map(),
    sections: [...sections.values()].filter(({ name }) => name !== DEFAULT),
  };
}

function openSection(sections: Map<string, OpenSection>, name: string, line: number): OpenSection {
  const earlier = sections.get(name);
  if (earlier && name !== DEFAULT) {
    throw new SiteFileError(line, `[${name}] is already on line ${earlier.line}. Join the two sections.`);
  }

  const section = earlier ?? { name, line, entries: new Map() };
  sections.set(name, section);
  return section;
}

function addEntry(
  section: OpenSection | undefined,
  content: string,
  line: number,
  indent: number,
): OpenEntry {
  if (CONFLICT_MARKER.test(content)) {
    throw new SiteFileError(line, CONFLICT_ADVICE);
  }
  if (content.startsWith('[') && !/[=:]/.test(content)) {
    throw new SiteFileError(line, 'This section header is not complete. Write it as [name].');
  }
  if (!section) {
    throw new SiteFileError(
      line,
      'This line comes before any section. A site file starts with a header such as [scheduler]; ' +
        'if this is the tenant file, give the site file that names it.',
    );
  }

  const delimiter = content.search(/[=:]/);
  if (delimiter <= 0) {
    throw new SiteFileError(line, 'This line is not a setting. Write key=value, or start a comment with #.');
  }

  const key = content.slice(0, delimiter).trimEnd().toLowerCase();
  const earlier = section.entries.get(key);
  if (earlier) {
    throw new SiteFileError(line, `"${key}" is already set on line ${earlier.line}. Remove one of the two.`);
  }

  const entry = { value: content.slice(delimiter + 1).trimStart(), line, indent };
  section.entries.set(key, entry);
  return entry;
}
