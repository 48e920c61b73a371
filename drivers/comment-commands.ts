/** A command is a line of its own. One that is quoted or indented as code does not count. */
const COMMAND = /^ {0,3}\/sluice(?:[ \t]+(\S{1,40})[^\n]*|[ \t\r]*)$/im;
const CODE_BLOCK = /^ {0,3}(```|~~~)[^]*?(^ {0,3}\1|$(?![^]))/gm;

/** Returns the word after the first `/sluice` of a comment, which is empty if there is none. */
export function commandWordIn(comment: string): string | undefined {
  const found = COMMAND.exec(comment.replace(CODE_BLOCK, ''));
  return found ? (found[1] ?? '').toLowerCase() : undefined;
}
