import type { VNode } from 'preact';

import { EnqueueWarning } from '../builds/actions.tsx';
import { post } from '../lib/api.ts';
import { encodePath } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { FreezeAction } from './freezes.tsx';
import type { LivePipeline, PlacedItem } from './live.ts';

export function ItemActions({ item, pipeline: { name, manager }, position }: PlacedItem): VNode | null {
  const { api } = useTenant();
  const [ref] = item.refs;
  if (!ref) return null;

  const change = ref.change === undefined ? undefined : `${ref.project}#${ref.change},${ref.patchset ?? ''}`;
  const exempt = () => post(api('exempt'), { pipeline: name, change });
  const promote = () => post(api('promote'), { pipeline: name, changes: [change] });
  const dequeue = () =>
    post(api(`project/${encodePath(ref.project)}/dequeue`), {
      pipeline: name,
      ...(change ? { change } : { ref: ref.ref, newrev: ref.newCommit }),
    });

  return (
    <span class="buttons">
      {item.isFrozen && (
        <Action needs="set-tenant-state" title={`Exempt ${ref.label}?`} verb="Exempt" act={exempt}>
          <p>It is tested now, with what it depends on, and merges through every freeze.</p>
        </Action>
      )}
      {change && manager === 'dependent' && position > 0 && !item.isFrozen && (
        <Action needs="promote" title={`Promote ${ref.label}?`} verb="Promote" act={promote}>
          <p>It goes to the front of its queue, and all that it passes are tested again.</p>
        </Action>
      )}
      <Action needs="dequeue" title={`Dequeue ${ref.label}?`} verb="Dequeue" act={dequeue}>
        <p>It leaves {name}, and its jobs are cancelled.</p>
      </Action>
    </span>
  );
}

export function PipelineActions({ pipeline }: { pipeline: LivePipeline }): VNode {
  const { name, paused, disabled, merges } = pipeline;
  const { api } = useTenant();
  const isStopped = Boolean(paused) || Boolean(disabled);
  const verb = isStopped ? 'Resume' : 'Pause';

  const toggle = () => post(api('state'), { pipeline: name, result_queue_paused: !isStopped });
  const enqueue = ({ project = '', what = '' }: Record<string, string>) =>
    post(api(`project/${encodePath(project.trim())}/enqueue`), {
      pipeline: name,
      [what.startsWith('refs/') ? 'ref' : 'change']: what.trim(),
    });

  return (
    <span class="buttons">
      <Action needs="enqueue" title={`Enqueue in ${name}`} verb="Enqueue" act={enqueue}>
        <Field label="Project" name="project" />
        <Field label="A change's number or name, or a ref such as refs/heads/main" name="what" />
        <EnqueueWarning pipeline={name} merges={merges} />
      </Action>
      {merges && <FreezeAction pipeline={name} />}
      <Action needs="set-tenant-state" title={`${verb} ${name}?`} verb={verb} act={toggle}>
        {!isStopped && <p>Jobs that run go on. No test starts and nothing merges until it is resumed.</p>}
      </Action>
    </span>
  );
}
