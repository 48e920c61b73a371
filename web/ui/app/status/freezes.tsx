import type { VNode } from 'preact';

import { post } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { Notice } from '../parts/page.tsx';
import type { LivePipeline } from './live.ts';

export function Freezes({ pipeline: { name, freezes = [] } }: { pipeline: LivePipeline }): VNode {
  const { api } = useTenant();
  const thaw = (freeze: string) => post(api('thaw'), { pipeline: name, freeze });

  return (
    <>
      {freezes.map(({ id, isOn, text }) => (
        <Notice key={id ?? text} tone={isOn ? 'warn' : 'idle'}>
          {text}{' '}
          {id !== undefined && (
            <Action needs="set-tenant-state" title="End this freeze?" verb="Thaw" act={() => thaw(id)}>
              <p>The changes that it stops are tested anew, and then merge.</p>
            </Action>
          )}
        </Notice>
      ))}
    </>
  );
}

export function FreezeAction({ pipeline }: { pipeline: string }): VNode {
  const { api } = useTenant();

  const freeze = ({ reason, project, branch, until }: Record<string, string>) =>
    post(api('freeze-merges'), {
      pipeline,
      reason,
      ...(project && { projects: [project.trim()] }),
      ...(branch && { branches: [branch.trim()] }),
      ...(until && { until }),
    });

  return (
    <Action needs="set-tenant-state" title={`Freeze merges in ${pipeline}`} verb="Freeze" act={freeze}>
      <Field label="Reason, which each change is told" name="reason" />
      <Field label="Only this project" name="project" isOptional />
      <Field label="Only branches that match, such as ^main$" name="branch" isOptional />
      <Field label="Until, such as 2030-12-24T17:00Z" name="until" isOptional />
    </Action>
  );
}
