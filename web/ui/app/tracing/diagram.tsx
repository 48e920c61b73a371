/** Draws an event as a sequence diagram, with a lane for each actor or worker and a row for each message. */
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';

import { formatLatency } from '../../../../model/values/duration.ts';
import { kindOf } from '../../../../runtime/address.ts';
import type { TraceEntry } from '../../../api/shapes/tracing.ts';
import { nameOfActor, ownNameOf, shortId, stepsOf, type TraceStep } from '../../../tracing/names.ts';
import { pluralize } from '../../../wording.ts';
import { replaceParams, useParam } from '../lib/location.ts';
import { ShowMore } from '../parts/table.tsx';
import { MessageFacts, PanelHead } from './message.tsx';

const LANE_ORDER =
  'operator source connection tenant pipeline queue-item merger freezer build semaphores pool provider executor history'.split(
    ' ',
  );

/** When there are more actors of one kind than this, they all share one lane. */
const MAX_LANES_OF_A_KIND = 2;
const STEPS_AT_A_TIME = 400;
const SLOW_MS = 1000;

interface Lane {
  readonly actors: readonly string[];
  readonly nodes: readonly string[];
}

export function Diagram({ entries }: { entries: readonly TraceEntry[] }): VNode {
  const steps = useMemo(() => stepsOf(entries), [entries]);
  const lanes = useMemo(() => lanesOf(steps), [steps]);
  const [shown, setShown] = useState(STEPS_AT_A_TIME);

  const chosenId = useParam('message');
  const chosen = steps.find(({ id }) => id === chosenId);
  const cause = steps.find(({ id }) => id === chosen?.cause);
  const chain = chainOf(chosen, steps);
  const choose = (id: string | null) => replaceParams({ message: id });

  return (
    <div class={`split ${chosen ? 'open' : ''}`}>
      <div>
        <div
          class="card diagram"
          tabIndex={0}
          role="region"
          aria-label="Sequence diagram"
          style={{ '--lanes': lanes.length }}
        >
          <div class="lanes">
            <span class="soft">{pluralize(steps.length, 'message')}</span>
            {lanes.map((lane) => (
              <LaneHead key={lane.actors[0]} lane={lane} />
            ))}
          </div>
          {steps.slice(0, shown).map((step) => (
            <Arrow
              key={step.id}
              step={step}
              lanes={lanes}
              isChosen={step === chosen}
              isCause={chain.has(step)}
              onClick={() => choose(step === chosen ? null : step.id)}
            />
          ))}
        </div>
        <ShowMore hidden={steps.length - shown} onClick={() => setShown(shown + STEPS_AT_A_TIME)} />
      </div>

      {chosen && (
        <aside class="card" aria-label="Message">
          <PanelHead title={chosen.type} onClose={() => choose(null)} />
          <MessageFacts entry={chosen} cause={cause} onCause={() => choose(chosen.cause)} />
        </aside>
      )}
    </div>
  );
}

function LaneHead({ lane: { actors, nodes } }: { lane: Lane }): VNode {
  const [first = ''] = actors;
  return (
    <span title={actors.join('\n')}>
      <strong>{kindOf(first)}</strong>
      <span>{actors.length > 1 ? `all ${actors.length}` : ownNameOf(first)}</span>
      <span class="soft">{nodes.length > 0 && `on ${nodes.map(shortId).join(', ')}`}</span>
    </span>
  );
}

interface ArrowProps {
  readonly step: TraceStep;
  readonly lanes: readonly Lane[];
  readonly isChosen: boolean;
  readonly isCause: boolean;
  readonly onClick: () => void;
}

function Arrow({ step, lanes, isChosen, isCause, onClick }: ArrowProps): VNode {
  const [from = 0, to = 0] = [step.from, step.to].map((actor) =>
    lanes.findIndex(({ actors }) => actors.includes(actor)),
  );
  const way = from === to ? 'self' : from < to ? 'right' : 'left';
  const { latencyMs = 0 } = step;

  return (
    <button class={`step ${isCause ? 'cause' : ''}`} data-stop aria-pressed={isChosen} onClick={onClick}>
      <span class="at">{formatLatency(step.atMs)}</span>
      <span class="way">
        <span class={`arrow ${way}`} style={{ '--start': Math.min(from, to), '--span': Math.abs(to - from) }}>
          <span>
            {step.type}{' '}
            {latencyMs > 0 && (
              <small class={latencyMs >= SLOW_MS ? 'slow' : ''}>+{formatLatency(latencyMs)}</small>
            )}
          </span>
        </span>
      </span>
      <span class="ends">
        {nameOfActor(step.from)} → {nameOfActor(step.to)}
      </span>
    </button>
  );
}

function lanesOf(steps: readonly TraceStep[]): Lane[] {
  const nodes = new Map<string, Set<string>>();
  const isWorker = (actor: string) =>
    !actor.includes('@') &&
    !['tenant', 'pipeline', 'connection', 'pool', 'semaphores'].includes(kindOf(actor));
  const note = (actor: string, node: string | null) =>
    nodes.set(actor, new Set([...(nodes.get(actor) ?? []), ...(node ? [node] : [])]));

  for (const { from, to, node, worker_node: workerNode } of steps) {
    note(from, isWorker(to) ? node : workerNode);
    note(to, isWorker(to) ? null : node);
  }

  const rank = (actor: string) => LANE_ORDER.indexOf(kindOf(actor));
  const actors = [...nodes.keys()].sort((a, b) => rank(a) - rank(b));
  const groups = [...new Set(actors.map(kindOf))].flatMap((kind) => {
    const ofKind = actors.filter((actor) => kindOf(actor) === kind);
    return ofKind.length > MAX_LANES_OF_A_KIND ? [ofKind] : ofKind.map((actor) => [actor]);
  });
  return groups.map((group) => ({
    actors: group,
    nodes: [...new Set(group.flatMap((actor) => [...(nodes.get(actor) ?? [])]))],
  }));
}

/** Collects a message, its cause, the cause of that, and so on. */
function chainOf(last: TraceStep | undefined, steps: readonly TraceStep[]): Set<TraceStep> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const chain = new Set<TraceStep>();
  for (let step = last; step && !chain.has(step); step = byId.get(step.cause ?? '')) chain.add(step);
  return chain;
}
