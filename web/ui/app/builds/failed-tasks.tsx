/** Shows the task that ended each failed playbook. It reads `job-output.json`, which a job can write, as untrusted. */
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';

import { isObject, type Json, type JsonObject } from '../../../../model/values/json.ts';
import { request } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { Code } from '../parts/page.tsx';
import { Coloured } from './ansi.tsx';

const MAX_BYTES = 30 * 2 ** 20;
const MAX_SHOWN = 10;
const LAST_LINES = 20;

interface Failure {
  readonly task: string;
  readonly host: string;
  readonly playbook: string;
  readonly output: string;
}

export function FailedTasks({ uuid }: { uuid: string }): VNode {
  const path = useTenant().api(`build/${uuid}/logs/job-output.json`);
  const [failures, setFailures] = useState<Failure[]>([]);

  // A job that runs a script has no such file, so a failed read is ignored.
  useEffect(() => void read(path).then(setFailures, () => undefined), [path]);

  return (
    <>
      {failures.slice(0, MAX_SHOWN).map(({ task, host, playbook, output }, index) => (
        <div key={index} class="card failure bad">
          <h2>
            Failed task: {task}{' '}
            <span class="soft">
              on {host}, in {playbook}
            </span>
          </h2>
          {output && (
            <Code>
              <Coloured text={output} />
            </Code>
          )}
        </div>
      ))}
    </>
  );
}

async function read(path: string): Promise<Failure[]> {
  const response = await request(path);
  if (Number(response.headers.get('Content-Length')) <= MAX_BYTES)
    return objectsIn((await response.json()) as Json).flatMap(failuresOf);

  await response.body?.cancel();
  return [];
}

/** Finds each host's last failed task. Earlier failures were ignored or rescued, or the play would have stopped. */
function failuresOf({ playbook, plays, stats }: JsonObject): Failure[] {
  const tasks = objectsIn(plays).flatMap((play) => objectsIn(play.tasks));

  return Object.entries(objectAt(stats)).flatMap(([host, counts]) => {
    const resultOf = (task: JsonObject) => objectAt(objectAt(task.hosts)[host]);
    const last = tasks.findLast((task) => resultOf(task).failed === true);
    if (!last || !(objectAt(counts).failures || objectAt(counts).unreachable)) return [];

    const result = resultOf(last);
    const item = objectsIn(result.results).find(({ failed }) => failed === true) ?? result;
    const printed = [item.stdout, item.stderr, item.msg].map(textOf).filter(Boolean).join('\n');
    const output = printed.split('\n').slice(-LAST_LINES).join('\n');
    const task = textOf(objectAt(last.task).name) || textOf(result.action);
    return [{ task, host, playbook: textOf(playbook), output }];
  });
}

function objectsIn(value: Json | undefined): JsonObject[] {
  return Array.isArray(value) ? (value as Json[]).filter(isObject) : [];
}

function objectAt(value: Json | undefined): JsonObject {
  return isObject(value) ? value : {};
}

function textOf(value: Json | undefined): string {
  return typeof value === 'string' ? value.slice(-10_000) : '';
}
