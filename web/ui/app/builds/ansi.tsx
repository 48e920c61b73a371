import Anser from 'anser';
import type { VNode } from 'preact';

/** What a terminal would do with these is of no use here: titles, links, and moves of the cursor. */
// eslint-disable-next-line no-control-regex
const SEQUENCES = /\x1b\][^\x07\x1b]*(\x07|\x1b\\)?|\x1b\[[\d;?]*[A-Za-z]/g;

export function plainText(text: string): string {
  return text.includes('\x1b') ? text.replace(SEQUENCES, '') : text;
}

/** The sixteen named colours become the theme's, so that they can be read on it. */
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
