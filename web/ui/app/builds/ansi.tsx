import Anser from 'anser';
import type { VNode } from 'preact';

/** Matches a terminal's escape sequences: colours, and the titles, links and cursor moves that a page cannot use. */
// eslint-disable-next-line no-control-regex
const SEQUENCES = /\x1b\][^\x07\x1b]*(\x07|\x1b\\)?|\x1b\[[\d;?]*[A-Za-z]/g;

export function plainText(text: string): string {
  return text.includes('\x1b') ? text.replace(SEQUENCES, '') : text;
}

/** Renders ANSI colours. The sixteen named colours map to the theme's own, so that they stay readable. */
export function Coloured({ text }: { text: string }): VNode {
  const colouredOnly = text.replace(SEQUENCES, (sequence) =>
    sequence.startsWith('\x1b[') && sequence.endsWith('m') ? sequence : '',
  );
  const pieces = Anser.ansiToJson(colouredOnly, { use_classes: true, remove_empty: true });

  return (
    <>
      {pieces.map(({ content, fg, decorations }, index) => (
        <span
          key={index}
          class={[
            (fg as string | null)?.replace('bright-', ''),
            ...decorations.map((name) => `ansi-${name}`),
          ].join(' ')}
        >
          {content}
        </span>
      ))}
    </>
  );
}
