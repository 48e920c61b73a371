/** Words the commits that Sluice pushes as the forge's merge button would. */
import type { CommitStyle } from '../../../git/speculate.ts';
import type { Change } from '../../../model/change.ts';
import type { MergeMode } from '../../../model/pipeline.ts';
import { clip } from '../../change-text.ts';
import { MAX_MESSAGE_LENGTH } from '../../remote/text.ts';
import type { Pusher } from './forge.ts';

const MAX_DESCRIPTION_LENGTH = 65_536;

export async function styleOf(
  pusher: Pick<Pusher, 'reader' | 'link'>,
  committer: string | undefined,
  change: Change,
  mode: MergeMode,
): Promise<CommitStyle> {
  // The forge makes a link of `#12`, which is what remains of the label.
  const reference = change.label.slice(change.project.length);
  const title = cleaned(change.subject).replaceAll('\n', ' ');
  const trailer = change.url === undefined ? '' : `\nReviewed-on: ${change.url}\n`;

  if (mode !== 'squash-merge') return { committer, message: `Merge "${title}" (${reference})\n${trailer}` };

  const description = cleaned(await descriptionOf(pusher, change));
  return { committer, message: `${title} (${reference})\n${description && `\n${description}\n`}${trailer}` };
}

/** A change carries only the start of a long description. */
async function descriptionOf(
  { reader, link }: Pick<Pusher, 'reader' | 'link'>,
  change: Change,
): Promise<string> {
  const { project, subject, message = '' } = change;
  if (message.length < MAX_MESSAGE_LENGTH - 1) return message.slice(subject.trim().length);

  const { description } = await link.attempt({ name: 'description', project }, () => reader.read(change));
  return clip(description, MAX_DESCRIPTION_LENGTH);
}

/** A browser sends carriage returns, and git refuses a null byte. */
function cleaned(text: string): string {
  return text.replace(/\r\n?/g, '\n').replaceAll('\0', '').trim();
}
