/** Implements `sluice trace`, the tracing console for a terminal. */
import { z } from 'zod';
import { UserError } from '../../model/faults/errors.ts';
import * as shapes from '../../web/api/shapes/tracing.ts';
import { readServerEvents } from '../../web/read-events.ts';
import { findNode, getJson, request, type ApiOptions } from '../api/client.ts';
import { soleTenant, tenantPath } from '../api/tenants.ts';
import { UsageError } from '../program.ts';
import { printJson, say } from '../terminal.ts';
import { cellLines, deadLetterLines, eventLines, tailLines, traceLines } from './render.ts';

const SEARCHES = ['event', 'change', 'build', 'actor'] as const;
const MODES = [...SEARCHES, 'actors', 'state', 'deadLetters', 'retry'] as const;

const entries = z.array(shapes.traceEntryShape);
const events = z.array(shapes.eventShape);
const cells = z.array(shapes.cellShape);
const letters = z.array(shapes.deadLetterShape);

export interface TraceOptions
  extends ApiOptions, Partial<Record<(typeof SEARCHES)[number] | 'state' | 'retry' | 'tenant', string>> {
  readonly follow?: boolean;
  readonly bodies?: boolean;
  readonly actors?: boolean;
  readonly deadLetters?: boolean;
  readonly json?: boolean;
}

export async function trace(options: TraceOptions): Promise<void> {
  if (MODES.filter((mode) => options[mode] !== undefined).length > 1)
    throw new UsageError(
      'Give only one of --event, --change, --build, --actor, --actors, --state, --dead-letters and --retry.',
    );

  const node = await findNode(options);
  const tenant = tenantPath(options.tenant ?? (await soleTenant(node)));
  const search = new URLSearchParams();
  for (const name of SEARCHES) if (options[name] !== undefined) search.set(name, options[name]);

  async function show<Answer>(
    path: string,
    shape: z.ZodType<Answer>,
    linesOf: (answer: Answer) => string[],
    ifEmpty: string,
  ): Promise<void> {
    const answer = await getJson(node, tenant + path, shape);
    if (options.json) return printJson(answer);

    const lines = linesOf(answer);
    for (const line of lines.length > 0 ? lines : [ifEmpty]) say(line);
  }

  if (options.retry !== undefined) {
    const path = `${tenant}/dead-letters/${encodeURIComponent(options.retry)}/retry`;
    await request(node, path, { method: 'POST' });
    return say(options.json ? JSON.stringify({ id: options.retry }) : 'It will be delivered again.');
  }
  if (options.state !== undefined) {
    const linesOf = (state: object) => JSON.stringify(state, undefined, 2).split('\n');
    const path = `/actors/state?actor=${encodeURIComponent(options.state)}`;
    return show(path, shapes.actorStateShape, linesOf, '');
  }
  if (options.actors) return show('/actors', cells, cellLines, 'No scheduler is running.');
  if (options.deadLetters)
    return show('/dead-letters', letters, deadLetterLines, 'There are no dead letters.');

  if (options.follow) return follow(node, tenant, search, options);
  if (search.size === 0) return show('/trace/events', events, eventLines, 'There has been no event lately.');

  const ifEmpty = 'No message is found. Traces are kept for 7 days at most.';
  const linesOf = (found: shapes.TraceEntry[]) => traceLines(found, options.bodies ?? false);
  return show(`/trace?${search.toString()}`, entries, linesOf, ifEmpty);
}

/** Prints past messages, and then new ones as they come. For a change or a build, it follows the latest event. */
async function follow(
  node: string,
  tenant: string,
  search: URLSearchParams,
  options: TraceOptions,
): Promise<void> {
  if (search.has('change') || search.has('build')) {
    const [latest] = await getJson(node, `${tenant}/trace/events?${search.toString()}`, events);
    if (!latest) throw new UserError('It has had no event yet. Follow its pipeline with --actor.');
    search = new URLSearchParams({ event: latest.event });
  }

  const print = (some: readonly shapes.TraceEntry[]): void => {
    for (const entry of some) {
      if (options.json) console.log(JSON.stringify(entry));
      else for (const line of tailLines(entry, options.bodies ?? false)) say(line);
    }
  };

  const tail = await request(node, `${tenant}/trace/tail?${search.toString()}`, { signal: null });
  const pastPath = `${tenant}/trace?${search.toString()}`;
  const past = search.has('event') ? await getJson(node, pastPath, entries) : [];
  const printed = new Set(past.map(({ id }) => id));
  print(past);

  try {
    for await (const { name, data } of readServerEvents(tail)) {
      if (name === 'messages') print(entries.parse(JSON.parse(data)).filter(({ id }) => !printed.has(id)));
    }
  } catch {
    // However the stream ends, the remedy is the same.
  }
  throw new UserError(
    `${node} has closed the stream. It has stopped, or the token has expired, or the output was read too slowly.`,
  );
}
