import { matches } from '../../../config/regex/index.ts';

/** The parts of a pattern: an escaped character, a class, a run of stars, or any other character. */
const TOKEN = /\\.|\[!?[^\]]+\]|\*+|./gsu;

/** Matches as Gitea does for a required status. A star stands for any text, slashes included. */
export function fitsGlob(pattern: string, name: string): boolean {
  let depth = 0;

  const parts = (pattern.match(TOKEN) ?? []).map((token) => {
    if (token.startsWith('*')) return '.*';
    if (token === '?') return '.';
    if (token.length > 2 && token.startsWith('[')) return classOf(token.slice(1, -1));

    const isGroup = token === '{' || (depth > 0 && (token === '}' || token === ','));
    if (!isGroup) return literal(token.replace(/^\\(?=.)/su, ''));

    depth += token === '{' ? 1 : token === '}' ? -1 : 0;
    return token === '{' ? '(?:' : token === '}' ? ')' : '|';
  });

  return depth > 0 ? pattern === name : matches({ regex: `(?:${parts.join('')})$`, negate: false }, name);
}

function classOf(members: string): string {
  const listed = members.replace(/^!/, '').replace(/[\\^[]/g, '\\$&');
  return `[${members.startsWith('!') ? '^' : ''}${listed}]`;
}

function literal(character: string): string {
  return character.replace(/[$()*+.?[\\\]^{|}]/, '\\$&');
}
