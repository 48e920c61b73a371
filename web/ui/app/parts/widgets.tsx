import type { VNode } from 'preact';

import { formatDuration } from '../../../../model/values/duration.ts';
import { type Tone, type Words } from '../../../wording.ts';
import { useNow } from '../lib/clock.ts';
import { replaceParams, useParam } from '../lib/location.ts';

const RESULT_TONES: Record<string, Tone> = { SUCCESS: 'good', RETRY: 'warn' };
const NEUTRAL_RESULTS = ['SKIPPED', 'CANCELED', 'ABORTED', 'DEQUEUED', 'NO_JOBS'];
const RESULT_TEXTS: Record<string, string> = { SUCCESS: 'passed', FAILURE: 'failed', RETRY: 'retried' };

export function Chip({ text, tone }: Words): VNode {
  return <span class={`chip ${tone}`}>{text}</span>;
}

interface PastResult {
  readonly result: string | null;
  readonly voting?: boolean;
  readonly merged?: boolean;
}

/** Gives the text and tone for the result of a build or buildset in history. */
export function wordsOfResult({ result, voting = true, merged }: PastResult): Words {
  if (result === null) return { text: 'running', tone: 'busy' };

  const tone = RESULT_TONES[result] ?? (NEUTRAL_RESULTS.includes(result) ? 'idle' : voting ? 'bad' : 'warn');
  const text = RESULT_TEXTS[result] ?? result.toLowerCase().replaceAll('_', ' ');
  return { text: merged ? 'merged' : text, tone };
}

export function Ago({ ms }: { ms: number }): VNode {
  const [largest] = formatDuration(Math.max(0, useNow() - ms)).split(' ');
  const date = new Date(ms);
  return (
    <time dateTime={date.toISOString()} title={date.toLocaleString()}>
      {largest} ago
    </time>
  );
}

export function Since({ ms }: { ms: number }): VNode {
  return <>{formatDuration(Math.max(0, useNow() - ms))}</>;
}

/** A search box that keeps its text in the URL, in the parameter `name`. */
export function Search({ name = 'q', label }: { name?: string; label: string }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={useParam(name)}
      onInput={({ currentTarget }) => replaceParams({ [name]: currentTarget.value })}
    />
  );
}

/** True if every word of the search occurs somewhere in the texts. */
export function matchesSearch(search: string, texts: readonly (string | undefined)[]): boolean {
  const all = texts.join('\n').toLowerCase();
  const words = search.toLowerCase().split(/\s+/);
  return words.every((word) => all.includes(word));
}

export function Meter({ used, of, label }: { used: number; of: number; label: string }): VNode {
  return (
    <span class="meter">
      <progress aria-label={label} value={used} max={Math.max(1, of)} /> {used} of {of}
    </span>
  );
}
