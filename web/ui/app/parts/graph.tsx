/** Draws jobs in columns, each to the right of the jobs that it depends on. */
import type { VNode } from 'preact';

import type { Words } from '../../../wording.ts';

const BOX = { width: 200, height: 32, gapAcross: 48, gapDown: 12 };

export interface JobBox {
  readonly name: string;
  readonly dependencies: readonly string[];
  readonly href: string;
  readonly words?: Words;
}

interface Point {
  readonly x: number;
  readonly y: number;
}

export function JobGraph({ jobs }: { jobs: readonly JobBox[] }): VNode {
  const positions = layOut(jobs);
  const width = Math.max(0, ...[...positions.values()].map(({ x }) => x)) + BOX.width;
  const height = Math.max(0, ...[...positions.values()].map(({ y }) => y)) + BOX.height;

  return (
    <div class="card scrolls">
      <div class="graph" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {jobs.flatMap(({ name, dependencies }) =>
            dependencies.map((parent) => (
              <path key={`${parent} ${name}`} d={curve(positions.get(parent), positions.get(name))} />
            )),
          )}
        </svg>
        {jobs.map(({ name, dependencies, href, words }) => {
          const { x = 0, y = 0 } = positions.get(name) ?? {};
          const style = { left: `${x}px`, top: `${y}px` };
          const after = dependencies.length > 0 && `after ${dependencies.join(', ')}`;
          const title = [name, words?.text, after].filter(Boolean).join(' · ');
          return (
            <a key={name} class={words?.tone ?? 'idle'} href={href} title={title} style={style}>
              {name}
            </a>
          );
        })}
      </div>
    </div>
  );
}

function layOut(jobs: readonly JobBox[]): Map<string, Point> {
  const byName = new Map(jobs.map((job) => [job.name, job]));
  const depths = new Map<string, number>();

  function depthOf(name: string): number {
    if (!depths.has(name)) {
      depths.set(name, 0);
      const parents = byName.get(name)?.dependencies.filter((parent) => byName.has(parent)) ?? [];
      depths.set(name, Math.max(-1, ...parents.map(depthOf)) + 1);
    }
    return depths.get(name) ?? 0;
  }

  const heights: number[] = [];
  return new Map(
    [...byName.keys()].map((name) => {
      const depth = depthOf(name);
      const row = heights[depth] ?? 0;
      heights[depth] = row + 1;
      return [name, { x: depth * (BOX.width + BOX.gapAcross), y: row * (BOX.height + BOX.gapDown) }];
    }),
  );
}

function curve(from: Point | undefined, to: Point | undefined): string | undefined {
  if (!from || !to) return undefined;

  const [left, right, middle] = [from.x + BOX.width, to.x, to.x - BOX.gapAcross / 2];
  const [start, end] = [from.y + BOX.height / 2, to.y + BOX.height / 2];
  return `M${left} ${start}H${right - BOX.gapAcross}C${middle} ${start} ${middle} ${end} ${right} ${end}`;
}
