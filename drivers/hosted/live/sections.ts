/**
 * The comment has a section for each pipeline. A hidden line before each says what it is about, so the comment itself
 * is all the state that a later write needs.
 */
import { unescape } from 'node:querystring';

import { clip } from '../../change-text.ts';

/** GitHub takes the least, at 65,536 characters. */
const MAX_LENGTH = 60_000;

const END = '<!-- sluice summary -->';
const HEADER = /^<!-- section 1 (\S+) (\d+) (\d+) (\S+) (open|ended) -->$/m;

export interface Section {
  /** `tenant/pipeline`. */
  readonly name: string;
  readonly patchset: number;
  readonly timeMs: number;
  /** This is absent for a change that is kept out. */
  readonly item?: string;
  readonly hasEnded: boolean;
  /** Markdown with no HTML in it. */
  readonly text: string;
}

export function isSummary(body: string): boolean {
  return body.trimEnd().endsWith(END);
}

export function parseSections(body: string): Section[] {
  const [, ...fields] = body.replaceAll('\r', '').replace(END, '').split(HEADER);
  const sections: Section[] = [];

  while (fields.length > 0) {
    const [name = '', patchset, timeMs, item = '-', state, text = ''] = fields.splice(0, 6);
    sections.push({
      name: unescape(name),
      patchset: Number(patchset),
      timeMs: Number(timeMs),
      item: item === '-' ? undefined : unescape(item),
      hasEnded: state === 'ended',
      text: text.trim(),
    });
  }
  return sections;
}

export function formatSections(sections: readonly Section[]): string {
  const room = Math.floor(MAX_LENGTH / sections.length);
  const parts = sections.map(({ name, patchset, timeMs, item, hasEnded, text }) => {
    const fields = [
      encodeURIComponent(name),
      patchset,
      Math.floor(timeMs),
      encodeURIComponent(item ?? '-'),
      hasEnded ? 'ended' : 'open',
    ];
    return `<!-- section 1 ${fields.join(' ')} -->\n\n${clip(text, room)}`;
  });
  return [...parts, END].join('\n\n');
}

/**
 * Returns the sections with this one in its place, or undefined if what stands there is to stay. `isLatest` says that
 * the change has no later patchset. A section that names one is then from a site that counted them otherwise.
 */
export function withSection(
  sections: readonly Section[],
  next: Section,
  isLatest = false,
): Section[] | undefined {
  const current = sections.filter(({ patchset }) =>
    isLatest ? patchset === next.patchset : patchset >= next.patchset,
  );
  const before = current.find(({ name }) => name === next.name);
  if (current.some(({ patchset }) => patchset > next.patchset) || (before && !replaces(next, before)))
    return undefined;

  return before ? current.map((section) => (section === before ? next : section)) : [...current, next];
}

/** Progress is read from views, so it can arrive after the report that ends its item. */
function replaces(next: Section, before: Section): boolean {
  if (next.item !== undefined && next.item === before.item) return !before.hasEnded;
  if (next.item === undefined && before.hasEnded) return false;
  return next.timeMs >= before.timeMs;
}
